// The forms in which bytes come and go. They need the types of neither Node nor the DOM.

/** `Uint8Array<ArrayBuffer>`, written so that TypeScript before 5.7 can read it too. */
export type Bytes = ReturnType<typeof Uint8Array.of>;

/** What a result is that lies in the caller's `into`, which may be shared memory. */
export type ViewOf<Into extends Uint8Array> = Into extends Bytes ? Bytes : Uint8Array;

/** Bytes that can be read at once. */
export type ReadableBytes = ArrayBufferView | ArrayBufferLike;

/** As much of a `Blob` or a `File` as is used. */
export interface BlobSource {
  readonly size: number;
  slice(start: number, end: number): BlobSource;
  arrayBuffer(): Promise<ArrayBuffer>;
}
