// Drop a file, knock out shards, and get it back.
import { createShardCoder } from 'shardwright/shards';

const spec = { code: 'reed-solomon', data: 10, parity: 4 };
const coder = createShardCoder({ spec });
const NEXT_STATE = { sound: 'lost', lost: 'rotten', rotten: 'sound' };
const [input, grid, status, link] = ['input', '#shards', '[role=status]', 'a'].map((selector) =>
  document.querySelector(selector),
);
let running = new AbortController();

/** Runs `work` in place of whatever is under way, and shows what it returns or throws. */
async function attempt(work) {
  running.abort();
  running = new AbortController();
  const { signal } = running;
  link.hidden = true;
  status.textContent = 'Working...';
  const outcome = await work(signal).catch((error) => `It cannot be restored: ${error.message}`);
  if (!signal.aborted) status.textContent = outcome;
}

async function restore(name, shards, signal) {
  const states = Array.from(grid.children, (button) => button.className);
  const found = shards.map((shard, disk) => {
    if (states[disk] === 'rotten') return shard.slice().fill(0x55, 64, -64);
    return states[disk] === 'lost' ? null : shard;
  });
  const content = await coder.decodeAsync(found, { signal });
  URL.revokeObjectURL(link.href);
  Object.assign(link, {
    href: URL.createObjectURL(new Blob([content])),
    download: name,
    hidden: false,
  });
  const sound = states.filter((state) => state === 'sound').length;
  return `All ${content.length.toLocaleString('en')} bytes of ${name} are back, from ${sound} sound shards.`;
}

function shardButton(disk, onChange) {
  const button = document.createElement('button');
  const show = (state) => {
    button.className = state;
    button.textContent = `${disk < spec.data ? 'data' : 'parity'} ${disk}\n${state}`;
  };
  show('sound');
  button.addEventListener('click', () => {
    show(NEXT_STATE[button.className]);
    onChange();
  });
  return button;
}

function open(file) {
  if (!file) return;
  grid.replaceChildren();
  attempt(async (signal) => {
    const shards = await coder.encodeAsync(new Uint8Array(await file.arrayBuffer()), { signal });
    const onChange = () => attempt((next) => restore(file.name, shards, next));
    grid.replaceChildren(...shards.map((_, disk) => shardButton(disk, onChange)));
    return restore(file.name, shards, signal);
  });
}

input.addEventListener('change', () => open(input.files[0]));
document.addEventListener('dragover', (event) => event.preventDefault());
document.addEventListener('drop', (event) => {
  event.preventDefault();
  open(event.dataTransfer.files[0]);
});
