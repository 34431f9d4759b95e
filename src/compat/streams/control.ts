// The requests that a client may send on its socket, and Binance's codes for what is wrong with one.
import { z } from 'zod';
import { isRecord, tryParseJson } from '../../util/json.js';

export const CODES = { unknownProperty: 0, badValue: 1, badRequest: 2, badJson: 3, tooMany: 4 } as const;

export type RequestId = number | string | null;

export interface ControlError {
  code: number;
  msg: string;
}

export type Request =
  | { method: 'SUBSCRIBE' | 'UNSUBSCRIBE'; names: string[] }
  | { method: 'LIST_SUBSCRIPTIONS' | 'GET_PROPERTY' }
  | { method: 'SET_PROPERTY'; isCombined: boolean };

const requestId = z.union([z.number(), z.string().max(100), z.null()]).default(null);

export function parseRequest(text: string): { id: RequestId; request: Request | ControlError } {
  const value = tryParseJson(text);
  if (value === undefined) return { id: null, request: { code: CODES.badJson, msg: 'Invalid JSON' } };
  if (!isRecord(value)) return { id: null, request: invalid('it must be an object with a method') };
  const id = requestId.safeParse(value.id);
  if (!id.success) return { id: null, request: invalid('id must be a number, short text or null') };
  return { id: id.data, request: readRequest(value) };
}

function readRequest({ method, params }: Record<string, unknown>): Request | ControlError {
  const list: unknown[] | undefined = Array.isArray(params) ? params : undefined;
  switch (method) {
    case 'SUBSCRIBE':
    case 'UNSUBSCRIBE':
      return list?.every((name) => typeof name === 'string')
        ? { method, names: list }
        : invalid('params must be a list of stream names');
    case 'LIST_SUBSCRIPTIONS':
      return { method };
    case 'GET_PROPERTY':
    case 'SET_PROPERTY': {
      if (list?.[0] !== 'combined')
        return { code: CODES.unknownProperty, msg: 'Unknown property: there is only "combined"' };
      if (method === 'GET_PROPERTY') return { method };
      return typeof list[1] === 'boolean'
        ? { method, isCombined: list[1] }
        : { code: CODES.badValue, msg: 'Invalid value type: expected Boolean' };
    }
    default:
      return invalid(
        'method must be SUBSCRIBE, UNSUBSCRIBE, LIST_SUBSCRIPTIONS, SET_PROPERTY or GET_PROPERTY',
      );
  }
}

function invalid(why: string): ControlError {
  return { code: CODES.badRequest, msg: `Invalid request: ${why}` };
}

export function describeLimit(maxSubscriptions: number): string {
  return `A connection may hold ${maxSubscriptions} streams, by --max-subscriptions`;
}
