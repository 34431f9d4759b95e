import { STATUS_CODES } from 'node:http';

export interface Reply {
  status: number;
  body: string;
  headers?: Record<string, string | number>;
}

export function ok(body: string): Reply {
  return { status: 200, body };
}

export function apiError(status: number, code: number, msg: string): Reply {
  return { status, body: JSON.stringify({ code, msg }) };
}

/** What a proxy or firewall in front of the API answers. */
export function htmlPage(status: number): Reply {
  const title = `${status} ${STATUS_CODES[status] ?? 'Error'}`;
  const body = `<html><head><title>${title}</title></head><body><h1>${title}</h1></body></html>`;
  return { status, body, headers: { 'Content-Type': 'text/html' } };
}

/** What Bybit's firewall answers with HTTP 403. */
export function blockPage(block: 'country' | 'rate'): string {
  if (block === 'rate') return 'access too frequent';
  const head = '<HEAD><TITLE>ERROR: The request could not be satisfied</TITLE></HEAD>';
  const cause = 'The Amazon CloudFront distribution is configured to block access from your country.';
  return `<HTML>${head}<BODY>\n<H1>403 ERROR</H1>\n<H2>The request could not be satisfied.</H2>\n${cause}\n</BODY></HTML>`;
}

/** The body that goes with a status when nothing is wrong with the request itself. */
export function failure(status: number): Reply {
  switch (status) {
    case 451:
      return apiError(
        status,
        0,
        "Service unavailable from a restricted location according to 'b. Eligibility' in " +
          'https://www.binance.com/en/terms. Please contact customer service if you believe you received ' +
          'this message in error.',
      );
    case 500:
      return apiError(status, -1000, 'An unknown error occurred while processing the request.');
    case 503:
      return apiError(status, -1008, 'Server is currently overloaded with other requests.');
    case 504:
      return apiError(status, -1007, 'Timeout waiting for response from backend server.');
    default:
      return htmlPage(status);
  }
}
