import { createHmac } from 'node:crypto';
import { shapeOf } from './facts.js';

export const API_KEY = 'api-key';
export const ADMIN_TOKEN = 'admin-token';
export const ORDERS_SECRET = 'the-secret-of-the-released-fixtures';

const PROMISED_HEADERS = ['retry-after', 'www-authenticate', 'upgrade'];

/** A token as any JWT library would make it. */
export function tokenOf(user) {
  const parts = [{ alg: 'HS256', typ: 'JWT' }, { sub: user }];
  const text = parts.map((part) => Buffer.from(JSON.stringify(part)).toString('base64url')).join('.');
  return `${text}.${createHmac('sha256', ORDERS_SECRET).update(text).digest('base64url')}`;
}

/** `route` is such as `GET /books`. */
export function ask(gateway, route, { token = API_KEY, body = undefined, headers = {} } = {}) {
  const [method, path] = route.split(' ');
  return gateway.request(path, {
    method,
    headers: { authorization: `Bearer ${token}`, ...headers },
    body: typeof body === 'object' ? JSON.stringify(body) : body,
  });
}

/** The status and error code of a reply, its members, and its headers that programs act on. */
export function replyFacts(label, { status, body, headers = new Headers() }) {
  const answer = `${label} -> ${status}${body?.code ? ` ${body.code}` : ''}`;
  return [
    answer,
    ...(body ? shapeOf(answer, body) : []),
    ...PROMISED_HEADERS.filter((name) => headers.has(name)).map((name) => `${answer} header ${name}`),
  ];
}
