#include "program.h"

#include <algorithm>
#include <cstring>
#include <utility>

#include "wire_reader.h"

namespace shardwright {
namespace {

constexpr size_t kMaxBlocks = size_t{1} << 17;
constexpr size_t kMaxCells = size_t{1} << 23;
// Hardware prefetchers follow only so many streams, so a wider dot step runs in several passes.
constexpr size_t kMaxDotInputs = 24;

// The size of the parts when `count` is cut into as few, and as equal, parts of `limit` as can be.
size_t evenPart(size_t count, size_t limit) {
  const size_t parts = (count + limit - 1) / limit;
  return (count + parts - 1) / parts;
}

// 0 to count - 1, in an order with no pattern. A loop that steps through equally spaced blocks
// teaches the CPU's stride prefetcher to fetch the lines of blocks that are not there, which costs
// up to 40% of the speed. A sum does not care about the order of its terms.
std::vector<size_t> scrambledOrder(size_t count) {
  std::vector<size_t> order(count);
  uint32_t state = 1;
  for (size_t index = 0; index < count; index++) {
    state = state * 1664525 + 1013904223;
    const size_t other = (state >> 16) % (index + 1);
    order[index] = order[other];
    order[other] = index;
  }
  return order;
}

class Compiler : WireReader {
 public:
  Compiler(const uint32_t* words, size_t wordCount) : WireReader(words, wordCount) {}

  Program compile(const KernelChoice& kernels) {
    readHeader();
    program_.syndrome = &kernels.syndrome->syndrome[program_.wordBytes - 1];
    program_.dot = &kernels.dot->dot[program_.wordBytes - 1];
    ofProducts_ = kernels.dot;
    streams_ = kernels.streams;
    program_.xorSchedule = kernels.xorSchedule->xorSchedule;
    program_.checksums = kernels.checksums;
    while (left_ > 0) readStep();
    summarise();
    return std::move(program_);
  }

 private:
  struct History {
    bool written = false;
    size_t touches = 0;
    size_t lastTouch = 0;  // A position in Program::operands.
  };

  void readHeader() {
    takeModulus();
    program_.unitBytes = program_.wordBytes = wordBitsOf(modulus_) / 8;
    program_.packets = take();
    const uint64_t blocks = take();
    const uint64_t temporaries = take();
    require(program_.packets >= 1 && program_.packets <= kMaxCells && blocks <= kMaxBlocks &&
                blocks * program_.packets + temporaries <= kMaxCells,
            "the program has too many cells");
    blockCells_ = static_cast<size_t>(blocks) * program_.packets;
    program_.blocks.resize(static_cast<size_t>(blocks));
    cellOfWire_.resize(blockCells_ + static_cast<size_t>(temporaries));
    // A new loss compiles a new program, and growing these is much of that work.
    const size_t mostCells = std::min(cellOfWire_.size(), left_) + 1;
    program_.cells.reserve(mostCells);
    history_.reserve(mostCells);
    program_.operands.reserve(8 * mostCells);
    outputs_.reserve(mostCells);
    program_.cells.push_back({kTemporary, 0});
    history_.emplace_back();
  }

  // Only the cells in use get a number, so that a small repair of a wide stripe stays cheap.
  uint32_t touch(uint32_t wire) {
    require(wire < cellOfWire_.size(), "a step names a cell that does not exist");
    uint32_t& cell = cellOfWire_[wire];
    if (cell == kNoCell) {
      const auto packets = static_cast<uint32_t>(program_.packets);
      cell = static_cast<uint32_t>(program_.cells.size());
      program_.cells.push_back(
          wire < blockCells_ ? Cell{wire / packets, wire % packets}
                             : Cell{kTemporary, static_cast<uint32_t>(program_.temporaries++)});
      history_.emplace_back();
    }
    history_[cell].touches++;
    history_[cell].lastTouch = program_.operands.size();
    program_.operands.push_back(cell);
    return cell;
  }

  void addInput(uint32_t wire) {
    const uint32_t cell = touch(wire);
    const uint32_t block = program_.cells[cell].block;
    if (block == kTemporary) {
      require(history_[cell].written, "a temporary is read before it is written");
    } else if (program_.blocks[block] == BlockUse::kUnused) {
      program_.blocks[block] = BlockUse::kRead;
    }
  }

  // Call markWritten() once the step's inputs are in, which must not count on this write.
  void addOutput(uint32_t wire, size_t index) {
    outputs_.push_back({program_.steps.size(), program_.operands.size(), index});
    const uint32_t block = program_.cells[touch(wire)].block;
    if (block != kTemporary) program_.blocks[block] = BlockUse::kWritten;
  }

  void markWritten() {
    for (; marked_ < outputs_.size(); marked_++) {
      history_[program_.operands[outputs_[marked_].position]].written = true;
    }
  }

  void addInputOrNone(uint32_t wire) {
    wire == kWireNone ? program_.operands.push_back(kNoCell) : addInput(wire);
  }

  uint8_t* newTables(TableKind kind, size_t count) {
    const size_t offset = program_.tables.size();
    program_.tables.resize(offset + count * tableBytes(kind, wordBitsOf(modulus_)));
    return &program_.tables[offset].value;
  }

  Step openStep(StepKind kind) const {
    Step step{kind};
    step.begin = program_.operands.size();
    step.tables = program_.tables.size();
    return step;
  }

  void closeStep(Step step) {
    markWritten();
    step.end = program_.operands.size();
    if (step.kind != StepKind::kXor && step.kind != StepKind::kTransform) {
      program_.widestStep = std::max(program_.widestStep, step.end - step.begin);
    }
    program_.steps.push_back(step);
  }

  void readStep() {
    switch (static_cast<StepKind>(take())) {
      case StepKind::kXor:
        return readXor();
      case StepKind::kDot:
        return addDot(takeDot());
      case StepKind::kSyndrome:
        return readSyndrome();
      case StepKind::kCompare:
        return readCompare();
      case StepKind::kTransform:
        return readTransform();
      case StepKind::kCircuit:
        return readCircuit();
      case StepKind::kCauchy:
        return readCauchy();
    }
    refuse("a step is of an unknown kind");
  }

  // Consecutive sums join one schedule.
  void readXor() {
    Step step = openStep(StepKind::kXor);
    if (!program_.steps.empty() && program_.steps.back().kind == StepKind::kXor) {
      step = program_.steps.back();
      program_.steps.pop_back();
    }
    addOutput(take(), 0);
    const uint32_t count = take();
    const uint32_t* sources = take(count);
    program_.operands.push_back(count);
    for (const size_t source : scrambledOrder(count)) addInput(sources[source]);
    closeStep(step);
  }

  void addOperands(const Cells& cells) {
    for (size_t i = 0; i < cells.inputCount; i++) addInput(cells.inputs[i]);
    for (size_t o = 0; o < cells.outputCount; o++) addOutput(cells.outputs[o], 0);
    for (size_t o = 0; o < cells.outputCount; o++) addInputOrNone(cells.addends[o]);
  }

  void readCircuit() {
    require(modulus_ == kRaid6Modulus, "no circuit has this modulus");
    const uint32_t family = take();
    const Dot dot = takeDot();
    const Cells& cells = dot.cells;
    size_t firstAddend = 0;
    while (firstAddend < cells.outputCount && cells.addends[firstAddend] == kWireNone)
      firstAddend++;
    const CircuitWords words{family, cells.inputCount, cells.outputCount, firstAddend,
                             dot.coefficients};
    const size_t otherwise = take();
    // A transform reads a run of one block at a time, which suits memory better than 64 at once.
    const bool plainIsFaster =
        streams_ && (otherwise > 0 || cells.outputCount <= ofProducts_->circuits.streamedOutputs);
    const auto call = plainIsFaster ? std::nullopt : CircuitCall::find(words, *ofProducts_);
    if (!call) return otherwise == 0 ? addDot(dot) : void();
    take(otherwise);

    Step step = openStep(StepKind::kCircuit);
    addOperands(cells);
    step.tables = program_.circuits.size();
    program_.circuits.push_back(*call);
    closeStep(step);
  }

  void readCauchy() {
    require(modulus_ == kRaid6Modulus, "no Cauchy product has this modulus");
    const Cells cells = takeCells("a Cauchy product is empty");
    const TransformWords::Side from = takeSide(cells.inputCount), to = takeSide(cells.outputCount);
    // The points ascend, so there are no more of them than bytes.
    uint16_t ofInputs[256];
    const ByteLogarithms& field = byteLogarithms();
    for (size_t i = 0; i < from.count; i++) ofInputs[i] = field.logarithms[from.scales[i]];
    addDot(cells, [&field, &ofInputs, from, to](size_t o) {
      const uint8_t* const powers = field.powers + field.logarithms[to.scales[o]];
      return [&field, &ofInputs, powers, from, x = to.points[o]](size_t i) {
        return powers[ofInputs[i] + field.ofInverses[x ^ from.points[i]]];
      };
    });
  }

  void addDot(const Dot& dot) {
    addDot(dot.cells, [&](size_t o) {
      return [row = dot.coefficients + o * dot.cells.inputCount](size_t i) { return row[i]; };
    });
  }

  // rowAt(o)(i) is an entry of the matrix.
  template <class Rows>
  void addDot(const Cells& cells, const Rows& rowAt) {
    const size_t passInputs = evenPart(cells.inputCount, kMaxDotInputs);
    const size_t passOutputs = evenPart(cells.outputCount, program_.dot->maxOutputs);
    const size_t size = tableBytes(program_.dot->tables, wordBitsOf(modulus_));
    size_t tables = program_.tables.size();
    newTables(program_.dot->tables, cells.inputCount * cells.outputCount);

    for (size_t firstInput = 0; firstInput < cells.inputCount; firstInput += passInputs) {
      std::vector<size_t> order =
          scrambledOrder(std::min(passInputs, cells.inputCount - firstInput));
      for (size_t& input : order) input += firstInput;
      const uint32_t* const soFar = firstInput == 0 ? cells.addends : cells.outputs;
      for (size_t first = 0; first < cells.outputCount; first += passOutputs) {
        const size_t end = std::min(cells.outputCount, first + passOutputs);
        Step step = openStep(StepKind::kDot);
        step.counts[0] = order.size();
        step.counts[1] = end - first;
        step.tables = std::exchange(tables, tables + order.size() * (end - first) * size);
        for (size_t o = first; o < end; o++) {
          writeTables(rowAt(o), order, step.tables + (o - first) * size, (end - first) * size);
        }
        for (const size_t input : order) addInput(cells.inputs[input]);
        for (size_t o = first; o < end; o++) addOutput(cells.outputs[o], o - first);
        for (size_t o = first; o < end; o++) addInputOrNone(soFar[o]);
        closeStep(step);
      }
    }
  }

  // This is most of what compiling a new loss takes, so the usual sizes are copied without a call.
  template <class Row>
  void writeTables(const Row row, const std::vector<size_t>& order, size_t offset, size_t stride) {
    const TableKind kind = program_.dot->tables;
    const auto each = [&](auto write) {
      uint8_t* const table = &program_.tables[offset].value;
      size_t next = 0;
      for (const size_t input : order) {
        write(table + next, row(input));
        next += stride;
      }
    };
    const auto copy = [&](auto size) {
      each([size, made = tablesOfEveryByte(kind)](uint8_t* table, uint32_t constant) {
        std::memcpy(table, made + constant * size, size);
      });
    };
    if (modulus_ != kRaid6Modulus || kind == TableKind::kBitPlanes) {
      each([&](uint8_t* table, uint32_t constant) {
        expandConstant(kind, modulus_, constant, table);
      });
    } else if (kind == TableKind::kNibbles) {
      copy(std::integral_constant<size_t, tableBytes(TableKind::kNibbles, 8)>());
    } else {
      copy(std::integral_constant<size_t, tableBytes(TableKind::kAffine, 8)>());
    }
  }

  void readTransform() {
    const size_t bits = wordBitsOf(modulus_);
    const uint32_t layout = take(), layers = take();
    require(layout < program_.wordBytes, "a transform's words have no such layout");
    require(layers <= bits, "a transform has more layers than a word has bits");
    const Cells cells = takeCells("a transform step is empty");
    const TransformWords::Side from = takeSide(cells.inputCount), to = takeSide(cells.outputCount);
    const uint64_t weights =
        uint64_t{cosetStarts(from, layers).size() - 1} * (cosetStarts(to, layers).size() - 1);
    const TransformWords words{program_.wordBytes,
                               static_cast<WordLayout>(layout),
                               layers,
                               from,
                               to,
                               takeConstants(weights),
                               takeConstants(bits * bits),
                               takeConstants(bits * bits),
                               takeConstants(bits)};

    Step step = openStep(StepKind::kTransform);
    addOperands(cells);
    step.tables = program_.transforms.size();
    program_.transforms.emplace_back(words, *ofProducts_);
    program_.transformRows = std::max(program_.transformRows, program_.transforms.back().rows());
    if (words.layout == WordLayout::kSplit) program_.unitBytes = kLineBytes;
    closeStep(step);
  }

  void readSyndrome() {
    require(modulus_ == kRaid6Modulus || modulus_ == kSylvesterModulus,
            "no syndrome loop has this modulus");
    Step step = openStep(StepKind::kSyndrome);
    for (size_t& count : step.counts) count = take();
    const uint32_t* terms = take(step.counts[0]);
    require(step.counts[0] > 0 && terms[step.counts[0] - 1] != kWireNone,
            "a syndrome step lacks its highest term");
    for (size_t term = 0; term < step.counts[0]; term++) addInputOrNone(terms[term]);
    for (size_t extra = 0; extra < step.counts[1]; extra++) addInput(take());
    for (size_t extra = 0; extra < step.counts[2]; extra++) addInput(take());
    for (size_t index = 0; index < 2; index++) {
      const uint32_t output = take();
      output == kWireNone ? program_.operands.push_back(kNoCell) : addOutput(output, index);
    }
    const uint32_t a = checkedConstant(take());
    const uint32_t b = checkedConstant(take());
    step.carry = take() != 0;
    step.solves = a != 0 || b != 1 || step.carry;
    const TableKind kind = program_.syndrome->tables;
    expandSolution(kind, modulus_, a, b, newTables(kind, 2));
    closeStep(step);
  }

  void readCompare() {
    const Step step = openStep(StepKind::kCompare);
    addInput(take());
    addInput(take());
    closeStep(step);
  }

  void summarise() {
    for (const Output& output : outputs_) {
      const uint32_t cell = program_.operands[output.position];
      if (program_.cells[cell].block == kTemporary || history_[cell].lastTouch != output.position) {
        program_.steps[output.step].finalOutputs &= static_cast<OutputSet>(~(1u << output.index));
      }
    }
    program_.cellMasks.reserve(program_.cells.size());
    for (const Cell cell : program_.cells) {
      program_.cellMasks.push_back(cell.block == kTemporary ? 0 : SIZE_MAX);
    }
    for (const History& cell : history_) program_.revisitedCells += cell.touches > 1;
    for (const BlockUse use : program_.blocks) {
      program_.blocksUsed += use != BlockUse::kUnused;
      program_.writesBlocks |= use == BlockUse::kWritten;
    }
  }

  struct Output {
    size_t step, position, index;
  };

  size_t blockCells_ = 0;
  std::vector<uint32_t> cellOfWire_;
  std::vector<History> history_;
  std::vector<Output> outputs_;
  size_t marked_ = 0;
  const Kernel* ofProducts_ = nullptr;
  bool streams_ = false;
  Program program_;
};

}  // namespace

size_t Program::heapBytes() const {
  size_t ofTransforms = 0;
  for (const Transform& transform : transforms) ofTransforms += transform.heapBytes();
  return ofTransforms + blocks.capacity() + cells.capacity() * sizeof(Cell) +
         cellMasks.capacity() * sizeof(size_t) + steps.capacity() * sizeof(Step) +
         operands.capacity() * sizeof(uint32_t) + circuits.capacity() * sizeof(CircuitCall) +
         tables.capacity();
}

Program compile(const uint32_t* words, size_t wordCount, const KernelChoice& kernels) {
  return Compiler(words, wordCount).compile(kernels);
}

}  // namespace shardwright
