/** The public form of a record; docs/record.md describes it. The library publishes these types, so they import nothing. */

export type JsonValue = null | boolean | number | string | JsonValue[] | { [member: string]: JsonValue };

export interface JsonDiagnostic {
  readonly code: string;
  readonly severity: 'info' | 'warning' | 'error';
  readonly category: 'not-captured' | 'not-understood' | 'malformed' | 'behaviour';
  readonly text: string;
  readonly offset?: number;
  readonly size?: number;
  readonly fix?: string;
}

export interface JsonNode {
  readonly name: string;
  readonly label?: string;
  readonly offset?: number;
  readonly size?: number;
  readonly value?: JsonValue;
  readonly meaning?: string;
  readonly bits?: readonly { readonly name: string; readonly mask: number; readonly value: boolean }[];
  readonly children?: readonly JsonNode[];
}

export interface JsonRecord {
  readonly n: number;
  readonly time?: string;
  readonly packet?: number;
  readonly conn: number;
  readonly src?: string;
  readonly dst?: string;
  readonly clientName?: string;
  readonly protocol: string;
  readonly dialect?: string;
  readonly kind: 'request' | 'response' | 'event' | 'notice' | 'part';
  readonly op?: string;
  readonly code?: number;
  readonly id?: string;
  readonly size?: number;
  readonly target?: string;
  readonly key?: JsonValue;
  readonly keyType?: string;
  readonly value?: JsonValue;
  readonly valueType?: string;
  /** For a value that is a string, and so cannot have `content` and `encoding` itself. */
  readonly valueContent?: JsonValue;
  readonly statement?: string;
  readonly status?: 'ok' | 'miss' | 'error';
  readonly error?: string;
  readonly request?: number;
  readonly latencyUs?: number;
  readonly diagnostics?: readonly JsonDiagnostic[];
  readonly fields?: { readonly [name: string]: JsonValue };
  readonly tree?: readonly JsonNode[];
}
