// The Node-API boundary. lib/engine/addon.ts declares and documents each function.
#include <napi.h>

#include <algorithm>
#include <memory>

#include "../cpu/registry.h"
#include "../executor/executor.h"
#include "../executor/shard_batch.h"
#include "../executor/small_buffer.h"
#include "../executor/thread_pool.h"
#include "arguments.h"
#include "background.h"
#include "file_calls.h"
#include "huge_pages.h"

namespace shardwright {
namespace {

constexpr uint32_t kInterfaceVersion = 5;
constexpr size_t kMaxSpreadBlocks = 64;
constexpr size_t kMaxThreads = 256;
// The parts of a run's mode above its set of streamed outputs. JavaScript reads them as `modes`.
constexpr size_t kModePrefetch = size_t{kAllOutputs} + 1;
constexpr size_t kModeThread = 2 * kModePrefetch;

// The state of one JavaScript thread. Programs are freed by release() rather than by finalizers,
// which do not run while a long synchronous loop keeps making more.
struct Instance {
  explicit Instance(Napi::Env env) : background(env) {}

  Background background;
  std::vector<std::shared_ptr<const Program>> programs;
  std::vector<size_t> freeHandles;
  std::shared_ptr<ThreadPool> pool = std::make_shared<ThreadPool>();
};

struct Call {
  napi_env env;
  Instance& instance;
  const napi_value* arguments;
  size_t count;

  size_t size(size_t index) const { return sizeArgument(env, arguments[index]); }

  const std::shared_ptr<const Program>& program() const {
    const size_t handle = size(0);
    if (handle >= instance.programs.size() || !instance.programs[handle]) {
      refuse("there is no such program");
    }
    return instance.programs[handle];
  }

  // Three options in one number: an argument saved is time saved.
  RunOptions options() const {
    const size_t mode = size(1);
    return {(mode & kModePrefetch) != 0, static_cast<OutputSet>(mode),
            std::min(mode / kModeThread, kMaxThreads)};
  }

  Stripe stripe(const Program& program, const Span* blocks) const {
    return {blocks, size(2), program.packets > 1 ? size(3) : 0};
  }

  // Undefined when all is well, which is the cheapest thing to return.
  napi_value verdict(bool equal) const {
    return equal ? nullptr : static_cast<napi_value>(Napi::Boolean::New(env, false));
  }
};

const RegisteredKernel& kernelArgument(const Call& call, const char* step) {
  const size_t id = sizeArgument(call.env, fieldArgument(call.env, call.arguments[1], step));
  const auto& kernels = registeredKernels();
  if (id >= kernels.size() || !kernels[id].runsOn(hostFeatures())) {
    refuse("this CPU cannot run that kernel");
  }
  return kernels[id];
}

napi_value listKernels(const Call& call) {
  Features features = hostFeatures();
  if (call.count > 0) {
    const auto report = wordsArgument(call.env, call.arguments[0]);
    if (report.size() != 5) refuse("expected five registers");
    features = featuresOf({report[0], report[1], report[2], report[3], report[4]});
  }
  auto list = Napi::Array::New(call.env);
  for (const RegisteredKernel& kernel : registeredKernels()) {
    auto entry = Napi::Object::New(call.env);
    entry.Set("id", list.Length());
    entry.Set("name", kernel.name());
    entry.Set("instructionSet", kernel.family->name);
    entry.Set("unroll", kernel.kernel->unroll);
    entry.Set("checksums", checksumsBeside(*kernel.family)->name);
    entry.Set("runs", kernel.runsOn(features));
    list.Set(list.Length(), entry);
  }
  return list;
}

napi_value compileProgram(const Call& call) {
  const auto words = wordsArgument(call.env, call.arguments[0]);
  const RegisteredKernel& xorKernel = kernelArgument(call, "xor");
  const KernelChoice kernels{
      kernelArgument(call, "syndrome").kernel, kernelArgument(call, "dot").kernel, xorKernel.kernel,
      checksumsBeside(*xorKernel.family), call.count > 2 && (call.size(2) & kAllOutputs) != 0};
  auto program = std::make_shared<const Program>(compile(words.data(), words.size(), kernels));

  Instance& instance = call.instance;
  if (instance.freeHandles.empty()) {
    instance.programs.emplace_back();
    instance.freeHandles.push_back(instance.programs.size() - 1);
  }
  const size_t handle = instance.freeHandles.back();
  instance.freeHandles.pop_back();
  instance.programs[handle] = std::move(program);
  return Napi::Number::New(call.env, static_cast<double>(handle));
}

napi_value programBytes(const Call& call) {
  return Napi::Number::New(call.env, static_cast<double>(call.program()->heapBytes()));
}

napi_value circuitCount(const Call& call) {
  return Napi::Number::New(call.env, static_cast<double>(call.program()->circuits.size()));
}

napi_value releaseProgram(const Call& call) {
  call.program();
  call.instance.freeHandles.push_back(call.size(0));
  call.instance.programs[call.size(0)].reset();
  return nullptr;
}

Stripe checkedStripe(const Call& call, const Program& program, const napi_value* views,
                     Span* blocks) {
  for (size_t block = 0; block < program.blocks.size(); block++) {
    blocks[block] = blockArgument(call.env, views[block]);
  }
  const Stripe stripe = call.stripe(program, blocks);
  checkBounds(program, stripe);
  checkOverlap(program, stripe);
  return stripe;
}

napi_value runViews(const Call& call, const Program& program, const napi_value* views) {
  SmallBuffer<Span, kMaxSpreadBlocks> blocks(program.blocks.size());
  const Stripe stripe = checkedStripe(call, program, views, blocks.data());
  return call.verdict(execute(program, stripe, call.options(), *call.instance.pool));
}

napi_value runSpread(const Call& call) {
  const Program& program = *call.program();
  if (program.blocks.size() > kMaxSpreadBlocks) refuse("too many blocks for arguments");
  return runViews(call, program, call.arguments + 4);
}

napi_value runList(const Call& call) {
  const auto program = call.program();  // Held, because reading the list may run any code.
  const auto views = listArgument(call.env, call.arguments[4], program->blocks.size());
  return runViews(call, *program, views.data());
}

napi_value runStrided(const Call& call) {
  const Program& program = *call.program();
  const Span arena = bytesArgument(call.env, call.arguments[4]);
  const size_t stride = call.size(5);
  const size_t count = program.blocks.size();

  SmallBuffer<Span, kMaxSpreadBlocks> storage(count);
  Span* const blocks = storage.data();
  uint64_t at = 0;
  for (size_t block = 0; block < count; block++) {
    if (at + stride > arena.length) refuse("the stripe's memory is gone");
    blocks[block] = {arena.data + at, stride};
    // The same gaps as gapAfter() in lib/engine/memory.ts.
    at += stride + (stride < 4096 ? 0 : block % 16 * kLineBytes);
  }
  const Stripe stripe = call.stripe(program, blocks);
  checkBounds(program, stripe);
  return call.verdict(execute(program, stripe, call.options(), *call.instance.pool));
}

napi_value startRun(const Call& call) {
  const auto program = call.program();
  const auto views = listArgument(call.env, call.arguments[4], program->blocks.size());
  std::vector<Span> blocks(views.size());
  const Stripe sizes = checkedStripe(call, *program, views.data(), blocks.data());

  std::vector<napi_value> used;
  for (size_t block = 0; block < views.size(); block++) {
    if (program->blocks[block] != BlockUse::kUnused && blocks[block].length > 0) {
      used.push_back(views[block]);
    }
  }
  return call.instance.background.start(
      used, [program, sizes, blocks = std::move(blocks), options = call.options(),
             pool = call.instance.pool] {
        const Stripe stripe{blocks.data(), sizes.blockLength, sizes.packetSize};
        return execute(*program, stripe, options, *pool);
      });
}

napi_value bytesToAlignment(const Call& call) {
  const auto address = reinterpret_cast<uintptr_t>(bytesArgument(call.env, call.arguments[0]).data);
  return Napi::Number::New(call.env, static_cast<double>((0 - address) % kLineBytes));
}

napi_value preferHugePages(const Call& call) {
  adviseHugePages(bytesArgument(call.env, call.arguments[0]));
  return nullptr;
}

template <class Make>
auto withBatch(const Call& call, const napi_value* views, size_t count, Make make) {
  SmallBuffer<Span, kMaxSpreadBlocks> buffers(count);
  for (size_t at = 0; at < count; at++) buffers.data()[at] = blockArgument(call.env, views[at]);
  const Span numbers = elementsArgument(call.env, call.arguments[2], napi_float64_array);
  return make(reinterpret_cast<double*>(numbers.data), numbers.length, buffers.data());
}

napi_value runBatchOn(const Call& call, const Program& program, const napi_value* views,
                      size_t count) {
  withBatch(call, views, count, [&](double* numbers, size_t numberCount, const Span* buffers) {
    ShardBatch(program, numbers, numberCount, buffers, count)
        .run(call.options(), *call.instance.pool);
  });
  return nullptr;
}

napi_value runSpreadBatch(const Call& call) {
  if (call.count < 3 || call.count > 3 + kMaxSpreadBlocks) refuse("too many or too few arguments");
  return runBatchOn(call, *call.program(), call.arguments + 3, call.count - 3);
}

napi_value runBatch(const Call& call) {
  const auto program = call.program();
  const auto views = listArgument(call.env, call.arguments[3]);
  return runBatchOn(call, *program, views.data(), views.size());
}

napi_value startBatch(const Call& call) {
  const auto program = call.program();
  const auto views = listArgument(call.env, call.arguments[3]);
  std::vector<napi_value> used{call.arguments[2]};
  const auto batch = withBatch(
      call, views.data(), views.size(), [&](double* numbers, size_t count, const Span* buffers) {
        for (size_t at = 0; at < views.size(); at++) {
          if (buffers[at].length > 0) used.push_back(views[at]);
        }
        return std::make_shared<ShardBatch>(*program, numbers, count, buffers, views.size());
      });
  return call.instance.background.start(
      used, [program, batch, options = call.options(), pool = call.instance.pool] {
        batch->run(options, *pool);
        return true;
      });
}

#ifdef __linux__
napi_value fileCalls(const Call& call) { return startFileCalls(call.env, call.arguments[0]); }
#endif

// Missing arguments arrive as undefined, so a function may read all `Arity` of them.
template <napi_value (*Function)(const Call&), size_t Arity>
napi_value callback(napi_env env, napi_callback_info info) {
  napi_value arguments[Arity];
  size_t count = Arity;
  void* instance;
  if (napi_get_cb_info(env, info, &count, arguments, nullptr, &instance) != napi_ok) return nullptr;
  try {
    return Function({env, *static_cast<Instance*>(instance), arguments, count});
  } catch (const Refusal& refusal) {
    napi_throw_range_error(env, "ERR_NATIVE_REFUSAL", refusal.what());
  } catch (const std::exception& failure) {
    napi_throw_error(env, nullptr, failure.what());
  }
  return nullptr;
}

Napi::Object initialise(Napi::Env env, Napi::Object exports) {
  try {
    requireSoundKernels();
  } catch (const std::exception& failure) {
    throw Napi::Error::New(env, failure.what());  // The loader falls back, and quotes this.
  }
  auto* instance = new Instance(env);
  env.SetInstanceData(instance);
  const std::pair<const char*, napi_callback> functions[] = {
      {"kernels", callback<listKernels, 1>},
      {"compile", callback<compileProgram, 3>},
      {"programBytes", callback<programBytes, 1>},
      {"circuitCount", callback<circuitCount, 1>},
      {"release", callback<releaseProgram, 1>},
      {"runSpread", callback<runSpread, 4 + kMaxSpreadBlocks>},
      {"runList", callback<runList, 5>},
      {"runStrided", callback<runStrided, 6>},
      {"startRun", callback<startRun, 5>},
      {"bytesToAlignment", callback<bytesToAlignment, 1>},
      {"preferHugePages", callback<preferHugePages, 1>},
      {"runSpreadBatch", callback<runSpreadBatch, 3 + kMaxSpreadBlocks>},
      {"runBatch", callback<runBatch, 4>},
      {"startBatch", callback<startBatch, 4>},
#ifdef __linux__
      {"startFileCalls", callback<fileCalls, 1>},
#endif
  };
  for (const auto& [name, function] : functions) {
    napi_value value;
    NAPI_THROW_IF_FAILED(
        env, napi_create_function(env, name, NAPI_AUTO_LENGTH, function, instance, &value),
        exports);
    exports.Set(name, value);
  }

  auto modes = Napi::Object::New(env);
  modes.Set("bypass", size_t{kAllOutputs});
  modes.Set("prefetch", kModePrefetch);
  modes.Set("thread", kModeThread);
  exports.Set("modes", modes);
  exports.Set("pinsMemory", instance->background.pinsMemory());
  exports.Set("backgroundThreads", Background::threadLimit());
  exports.Set("maxSpreadBlocks", kMaxSpreadBlocks);
  exports.Set("interfaceVersion", kInterfaceVersion);
  return exports;
}

}  // namespace
}  // namespace shardwright

using shardwright::initialise;
NODE_API_MODULE(shardwright, initialise)
