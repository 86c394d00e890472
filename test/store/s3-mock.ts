// As much of S3 as a disk uses, on loopback, with the habits of other services as options.
import { once } from 'node:events';
import { createServer, type IncomingMessage, type ServerResponse } from 'node:http';
import type { AddressInfo } from 'node:net';
import { S3Client } from '@aws-sdk/client-s3';

interface Stored {
  readonly bytes: Buffer;
  readonly tag: string | undefined;
  readonly modified: Date;
}

export interface Habits {
  /** Sent with status 200 in place of every listing. */
  listing?: string;
  listsBackwards?: boolean;
  needsEqualParts?: boolean;
  /** Completes an upload, and drops the connection in place of the reply. */
  losesCompletion?: boolean;
  forgetsUploads?: boolean;
  /** Uploads are always listed with no start time. With this, so are their parts. */
  hasUndatedParts?: boolean;
  refusesMissingDeletes?: boolean;
}

const TAG = 'x-amz-meta-shardwright-upload';
const element = (name: string, ...inner: unknown[]) => `<${name}>${inner.join('')}</${name}>`;

export async function mockS3(habits: Habits = {}) {
  const objects = new Map<string, Stored>();
  const uploads = new Map<
    string,
    { key: string; tag: string | undefined; parts: Buffer[]; isSummed: boolean }
  >();
  const requests: string[] = [];

  function list(query: URLSearchParams): string {
    const prefix = query.get('prefix') ?? '';
    const after = query.get('continuation-token') ?? query.get('start-after') ?? '';
    const keys = [...objects.keys()].filter((key) => key.startsWith(prefix) && key > after).sort();
    const page = keys.slice(0, 1000);
    const entries = page.map((key) =>
      element(
        'Contents',
        element('Key', key),
        element('LastModified', objects.get(key)?.modified.toISOString()),
      ),
    );
    return element(
      'ListBucketResult',
      element('IsTruncated', keys.length > 1000),
      element('NextContinuationToken', page.at(-1)),
      ...(habits.listsBackwards ? entries.reverse() : entries),
    );
  }

  async function serve(request: IncomingMessage, response: ServerResponse): Promise<unknown> {
    const { pathname, searchParams: query } = new URL(request.url as string, 'http://127.0.0.1');
    const key = pathname.split('/').slice(2).join('/');
    const { method, headers } = request;
    const bytes = Buffer.concat(await request.toArray());
    const fail = (status: number, code: string) =>
      response.writeHead(status).end(element('Error', element('Code', code)));
    const [stored, id] = [objects.get(key), query.get('uploadId')];
    requests.push(`${method} ${key}`);

    if (key === '') {
      const unfinished = element(
        'ListMultipartUploadsResult',
        element('IsTruncated', false),
        ...Array.from(uploads, ([id, { key }]) =>
          element('Upload', element('Key', key), element('UploadId', id)),
        ),
      );
      return response.end(habits.listing ?? (query.has('uploads') ? unfinished : list(query)));
    }
    if (query.has('uploads')) {
      const isSummed = headers['x-amz-checksum-algorithm'] === 'CRC32';
      uploads.set(`${requests.length}`, { key, tag: headers[TAG] as string, parts: [], isSummed });
      return response.end(
        element('InitiateMultipartUploadResult', element('UploadId', requests.length)),
      );
    }
    if (id) {
      const upload = uploads.get(id);
      if (!upload || (method === 'POST' && habits.forgetsUploads)) return fail(404, 'NoSuchUpload');
      const { parts, tag, isSummed } = upload;
      if (method === 'GET') {
        const time = habits.hasUndatedParts ? '' : element('LastModified', '2020-01-01T00:00:00Z');
        const listed = parts.map((_, at) => element('Part', element('PartNumber', at + 1), time));
        return response.end(element('ListPartsResult', ...listed));
      }
      // The upload, its parts and its completion have checksums, or none of them has.
      const sum = headers['x-amz-checksum-crc32'];
      const hasSums = method === 'PUT' ? !!sum : bytes.includes('<ChecksumCRC32>');
      if (method !== 'DELETE' && hasSums !== isSummed) return fail(400, 'InvalidRequest');
      if (method === 'PUT') {
        if (sum) response.setHeader('x-amz-checksum-crc32', sum);
        parts[Number(query.get('partNumber')) - 1] = bytes;
        return response.setHeader('etag', '"part"').end();
      }
      uploads.delete(id);
      if (method === 'DELETE') return response.writeHead(204).end();
      if (
        habits.needsEqualParts &&
        new Set(parts.slice(0, -1).map(({ length }) => length)).size > 1
      )
        return fail(400, 'InvalidPart');
      objects.set(key, { bytes: Buffer.concat(parts), tag, modified: new Date() });
      return habits.losesCompletion
        ? response.destroy()
        : response.end(element('CompleteMultipartUploadResult'));
    }
    if (method === 'PUT') {
      objects.set(key, { bytes, tag: undefined, modified: new Date() });
      return response.end();
    }
    if (method === 'DELETE' && (objects.delete(key) || !habits.refusesMissingDeletes))
      return response.writeHead(204).end();
    if (!stored) return fail(404, 'NoSuchKey');
    if (method === 'HEAD')
      return response.writeHead(200, stored.tag ? { [TAG]: stored.tag } : {}).end();
    const [first, last] = (headers.range as string).slice(6).split('-').map(Number);
    const body = stored.bytes.subarray(first, last + 1);
    if (body.length === 0) return fail(416, 'InvalidRange');
    const range = `bytes ${first}-${first + body.length - 1}/${stored.bytes.length}`;
    return response
      .writeHead(206, { 'content-range': range, 'content-length': body.length })
      .end(body);
  }

  const server = createServer((request, response) =>
    serve(request, response).catch(() => response.destroy()),
  );
  await once(server.listen(0, '127.0.0.1'), 'listening');
  // Everything is explicit, as the SDK's defaults look for a metadata service.
  const settings = {
    endpoint: `http://127.0.0.1:${(server.address() as AddressInfo).port}`,
    region: 'us-east-1',
    credentials: { accessKeyId: 'mock', secretAccessKey: 'mock' },
    defaultsMode: 'legacy',
    forcePathStyle: true,
    maxAttempts: 2,
    requestChecksumCalculation: 'WHEN_REQUIRED',
    responseChecksumValidation: 'WHEN_REQUIRED',
  } as const;
  const client = new S3Client(settings);
  return {
    client,
    settings,
    requests,
    uploads,
    habits,
    cutConnections: () => server.closeAllConnections(),
    close(): void {
      client.destroy();
      server.close().closeAllConnections();
    },
  };
}
