#include "transform.h"

#include <algorithm>

#include "../cpu/target.h"

namespace shardwright {
namespace {

constexpr size_t kMaxLayers = 16;
constexpr size_t kMaxTableBytes = byteMapsBytes(TableKind::kBitPlanes, 2);
// No hardware prefetcher follows a tile from block to block, so ask this many blocks ahead.
constexpr size_t kLookAhead = 2;

// In a Cantor basis the words below 256 are a subfield, and most butterflies have their factor in
// it. Written as low + high * w, with w the word 256, a word is multiplied by such a factor byte by
// byte, for half of the work. That tower basis is a shear away: low += L(high), its own inverse.
struct Tower {
  uint32_t shear[8], products[16 * 16];

  // Returns whether the words have such a basis.
  bool build(const uint32_t* stored) {
    for (size_t bit = 0; bit < 8; bit++) shear[bit] = stored[8 * 16 + bit] & 0xFF;
    for (size_t at = 0; at < 16 * 16; at++) {
      products[at] = sheared(image(&stored[at / 16 * 16], sheared(1u << at % 16)));
    }
    for (size_t at = 0; at < 8 * 16; at++) {
      if (at % 16 < 8 && (products[at] > 0xFF || products[at + 8] != products[at] << 8))
        return false;
    }
    return true;
  }

 private:
  static uint32_t image(const uint32_t* ofBits, uint32_t word) {
    uint32_t sum = 0;
    for (; word != 0; word >>= 1) sum ^= *ofBits++ * (word & 1);
    return sum;
  }
  uint32_t sheared(uint32_t word) const { return word ^ image(shear, word >> 8); }
};

}  // namespace

std::vector<size_t> cosetStarts(const TransformWords::Side& side, unsigned layers) {
  std::vector<size_t> starts;
  for (size_t at = 0; at < side.count; at++) {
    if (at == 0 || (side.points[at] ^ side.points[at - 1]) >> layers) starts.push_back(at);
  }
  starts.push_back(side.count);
  return starts;
}

class Transform::Scheduler {
 public:
  Scheduler(const TransformWords& words, std::vector<Action>& actions)
      : words_(words),
        actions_(actions),
        inputStarts_(cosetStarts(words.inputs, words.layers)),
        outputStarts_(cosetStarts(words.outputs, words.layers)) {}

  // A slot is the rows of one coset. The side with fewer cosets stays in the workspace, and the
  // other passes through one more slot, but for one coset that can work in place. Returns the rows.
  uint32_t schedule() {
    const size_t inputs = inputStarts_.size() - 1, outputs = outputStarts_.size() - 1;
    if (outputs < inputs) {
      for (size_t input = 0; input < inputs; input++) {
        const size_t slot = input == 0 ? outputs - 1 : outputs;
        interpolate(input, slot);
        for (size_t output = 0; output < outputs; output++) combine(output, output, input, slot);
      }
      for (size_t output = 0; output < outputs; output++) evaluate(output, output);
    } else {
      for (size_t input = 0; input < inputs; input++) interpolate(input, input);
      for (size_t output = 0; output < outputs; output++) {
        const size_t slot = output + 1 == outputs ? 0 : inputs;
        for (size_t input = 0; input < inputs; input++) combine(output, slot, input, input);
        evaluate(output, slot);
      }
    }
    return rowOf(std::min(inputs, outputs) + (inputs + outputs > 2));
  }

 private:
  uint32_t rowOf(size_t slot) const { return static_cast<uint32_t>(slot << words_.layers); }
  uint32_t baseOf(uint32_t point) const { return point >> words_.layers << words_.layers; }

  void interpolate(size_t coset, size_t slot) {
    next_ = inputStarts_[coset];
    visit(words_.inputs, baseOf(words_.inputs.points[next_]), rowOf(slot), words_.layers);
  }

  void evaluate(size_t coset, size_t slot) {
    next_ = outputStarts_[coset];
    visit(words_.outputs, baseOf(words_.outputs.points[next_]), rowOf(slot), words_.layers);
  }

  void combine(size_t output, size_t to, size_t input, size_t from) {
    const bool isOwn = baseOf(words_.outputs.points[outputStarts_[output]]) ==
                       baseOf(words_.inputs.points[inputStarts_[input]]);
    const auto weight =
        static_cast<uint16_t>(words_.weights[output * (inputStarts_.size() - 1) + input]);
    if (!isOwn && to == from && weight == 1) return;
    actions_.push_back(
        {isOwn ? Kind::kDerive : Kind::kAdd, input > 0, {weight, 0, 0}, rowOf(to), rowOf(from)});
  }

  // The group of 2^layers points from `point` on. One without inputs is zero, and one without
  // outputs is not computed.
  void visit(const TransformWords::Side& side, uint32_t point, uint32_t row, unsigned layers) {
    const bool isInverse = &side == &words_.inputs;
    if (next_ == side.count || side.points[next_] >= point + (1u << layers)) {
      if (isInverse) actions_.push_back({Kind::kZero, 0, {}, row, 1u << layers});
      return;
    }
    if (layers == 0) {
      const auto scale = static_cast<uint16_t>(side.scales[next_]);
      const auto operand = static_cast<uint32_t>(next_++);
      actions_.push_back({isInverse ? Kind::kLoad : Kind::kStore, 0, {scale, 0, 0}, row, operand});
      return;
    }
    const unsigned below = layers - (layers % 2 ? 1 : 2);
    const uint32_t run = 1u << below;
    Action butterflies{isInverse ? Kind::kInverse : Kind::kForward,
                       kOneLayer,
                       {factor(layers - 1, point), 0, 0},
                       row,
                       run};
    if (layers % 2 == 0) {
      butterflies.form = point == 0 ? kTwoLayersAtZero : kTwoLayers;
      butterflies.constants[1] = factor(below, point);
      butterflies.constants[2] = factor(below, point + 2 * run);
    }
    if (!isInverse) actions_.push_back(butterflies);
    for (uint32_t at = 0; at < 1u << layers; at += run) visit(side, point + at, row + at, below);
    if (isInverse) actions_.push_back(butterflies);
  }

  // It is linear in the point, and the groups of a layer come in turn, so few bits change.
  uint16_t factor(unsigned layer, uint32_t point) {
    const uint32_t* skew = words_.skews + layer * 8 * words_.wordBytes + layer;
    for (uint32_t change = (point ^ lastPoints_[layer]) >> layer; change != 0; change >>= 1) {
      lastFactors_[layer] ^= *skew++ * (change & 1);
    }
    lastPoints_[layer] = point;
    return static_cast<uint16_t>(lastFactors_[layer]);
  }

  const TransformWords& words_;
  std::vector<Action>& actions_;
  const std::vector<size_t> inputStarts_, outputStarts_;
  size_t next_ = 0;  // The first point that has not been visited.
  uint32_t lastPoints_[kMaxLayers] = {}, lastFactors_[kMaxLayers] = {};
};

Transform::Transform(const TransformWords& words, const Kernel& kernel)
    : kernel_(&kernel.transform[words.wordBytes - 1]),
      ofBytes_(kernel_),
      layout_(words.layout),
      layers_(words.layers),
      inputCount_(words.inputs.count),
      outputCount_(words.outputs.count),
      tableBytes_(byteMapsBytes(kernel_->tables, words.wordBytes)),
      tables_(256 * words.wordBytes * tableBytes_) {
  const size_t bits = 8 * words.wordBytes;
  const uint32_t* products = words.products;
  // GFNI multiplies as fast as it stores, so there the shear would only cost.
  Tower tower;
  if (bits == 16 && kernel_->tables != TableKind::kAffine && tower.build(products)) {
    products = tower.products;
    ofBytes_ = &kernel.transform[0];
    shear_.resize(byteMapsBytes(kernel_->tables, 1));
    expandByteMaps(kernel_->tables, 1, tower.shear, shear_.data());
  }
  for (size_t bit = 0; bit < bits; bit++) {
    slopes_[bit] = static_cast<uint16_t>(words.slopes[bit]);
    expandByteMaps(kernel_->tables, words.wordBytes, products + bit * bits,
                   &tables_[(bit / 8 * 256 + (size_t{1} << bit % 8)) * tableBytes_]);
  }
  for (size_t byte = 0; byte < words.wordBytes; byte++) {
    completeTables(&tables_[byte * 256 * tableBytes_], tableBytes_);
  }
  actions_.reserve(2 * (inputCount_ + outputCount_));
  spareRow_ = Scheduler(words, actions_).schedule();
}

// One tile.
class Transform::Runner {
 public:
  Runner(const Transform& transform, const uint32_t* operands, uint8_t* const* cells,
         uint8_t* workspace, size_t length)
      : transform_(transform),
        kernel_(*transform.kernel_),
        toRow_(kernel_.toRow[static_cast<size_t>(transform.layout_)]),
        fromRow_(kernel_.fromRow[static_cast<size_t>(transform.layout_)]),
        operands_(operands),
        cells_(cells),
        workspace_(workspace),
        tail_(length % kRowMultiple),
        whole_(length - tail_),
        width_(tail_ == 0 ? whole_ : whole_ + kRowMultiple) {}

  SHARDWRIGHT_INLINE void perform(const Action& action) {
    uint8_t* const row = rowAt(action.row);
    switch (action.kind) {
      case Kind::kLoad:
        load(row, action.other, ahead(action.other));
        if (action.constants[0] != 1) add(row, nullptr, row, action.constants[0], width_);
        return;
      case Kind::kStore:
        return store(row, transform_.inputCount_ + action.other, action.constants[0]);
      case Kind::kZero:
        return kernel_.sum({row, nullptr, 0, nullptr, nullptr, 0}, action.other * width_);
      case Kind::kForward:
      case Kind::kInverse:
        return butterflies(action, row);
      case Kind::kAdd:
        return add(row, action.form ? row : nullptr, rowAt(action.other), action.constants[0],
                   width_ << transform_.layers_);
      case Kind::kDerive:
        return derive(row, rowAt(action.other), action.form != 0);
    }
  }

 private:
  uint8_t* rowAt(size_t row) const { return workspace_ + row * width_; }
  uint8_t* cell(size_t operand) const { return cells_[operands_[operand]]; }

  const uint8_t* ahead(size_t operand) const {
    return cell(
        std::min(operand + kLookAhead, transform_.inputCount_ + transform_.outputCount_ - 1));
  }

  // A table for each of 65,536 constants would not stay in cache, so one is made from two.
  SHARDWRIGHT_INLINE const uint8_t* tableOf(uint16_t constant, size_t place) {
    const size_t size = transform_.tableBytes_;
    const uint8_t* const tables = transform_.tables_.data();
    const uint8_t* const low = tables + (constant & 0xFF) * size;
    if (constant < 256) return low;
    const uint8_t* const high = tables + (256 + (constant >> 8)) * size;
    constexpr size_t kPiece = byteMapsBytes(TableKind::kAffine, 2);
    for (size_t at = 0; at < size; at += kPiece)
      addTables(made_[place] + at, low + at, high + at, kPiece);
    return made_[place];
  }

  void load(uint8_t* row, size_t operand, const uint8_t* next) {
    toRow_(row, cell(operand), whole_, next);
    if (tail_ != 0) {
      uint8_t padded[kRowMultiple] = {};
      std::memcpy(padded, cell(operand) + whole_, tail_);
      toRow_(row + whole_, padded, kRowMultiple, padded);
    }
    changeBasis(row);
  }

  void changeBasis(uint8_t* row) const {
    if (!transform_.shear_.empty()) kernel_.shear(row, width_, transform_.shear_.data());
  }

  // A word's first table maps its low byte to the low byte, so it also serves the loops for bytes.
  const TransformKernel& kernelFor(unsigned constants) const {
    return constants < 256 ? *transform_.ofBytes_ : kernel_;
  }

  void store(uint8_t* row, size_t operand, uint16_t scale) {
    const size_t addendOperand = operand + transform_.outputCount_;
    uint8_t* const addend = cell(addendOperand) ? rowAt(transform_.spareRow_) : nullptr;
    if (addend) load(addend, addendOperand, addend);
    if (addend || scale != 1) add(row, addend, row, scale, width_);
    changeBasis(row);
    fromRow_(cell(operand), row, whole_, ahead(operand));
    if (tail_ == 0) return;
    uint8_t padded[kRowMultiple];
    fromRow_(padded, row + whole_, kRowMultiple, padded);
    std::memcpy(cell(operand) + whole_, padded, tail_);
  }

  SHARDWRIGHT_INLINE void butterflies(const Action& action, uint8_t* row) {
    const uint8_t* const tables[] = {tableOf(action.constants[0], 0),
                                     tableOf(action.constants[1], 1),
                                     tableOf(action.constants[2], 2)};
    const TransformKernel& kernel =
        kernelFor(action.constants[0] | action.constants[1] | action.constants[2]);
    const ButterflyFunction* const forms =
        action.kind == Kind::kForward ? kernel.forward : kernel.inverse;
    forms[action.form](row, action.other * width_, tables);
  }

  // to = addend + constant * from, where the addend may be null.
  void add(uint8_t* to, const uint8_t* addend, const uint8_t* from, uint16_t constant,
           size_t length) {
    const uint8_t* const terms[] = {from, addend};
    const size_t addends = addend != nullptr;
    if (constant == 1) return kernel_.sum({to, terms, 1 + addends, nullptr, nullptr, 0}, length);
    const uint8_t* const table = tableOf(constant, 0);
    kernelFor(constant).sum({to, terms + 1, addends, terms, &table, 1}, length);
  }

  // Coefficient j of the derivative sums slope l * coefficient (j + 2^l) over the bits l that j
  // lacks. Those all lie above j, so it can work in place.
  void derive(uint8_t* to, const uint8_t* from, bool keeps) {
    const unsigned layers = transform_.layers_;
    const uint8_t *slopeTables[kMaxLayers], *plain[kMaxLayers + 1], *scaled[kMaxLayers],
        *tables[kMaxLayers];
    for (unsigned layer = 0; layer < layers; layer++) {
      slopeTables[layer] = tableOf(transform_.slopes_[layer], layer);
    }
    for (size_t row = 0; row < size_t{1} << layers; row++, to += width_, from += width_) {
      RowSumJob job{to, plain, keeps, scaled, tables, 0};
      plain[0] = to;
      for (unsigned layer = 0; layer < layers; layer++) {
        const size_t isTerm = ~row >> layer & 1;
        const uint8_t* const term = from + (isTerm * width_ << layer);
        if (transform_.slopes_[layer] == 1) {
          plain[job.plainCount] = term;
          job.plainCount += isTerm;
        } else {
          scaled[job.scaledCount] = term;
          tables[job.scaledCount] = slopeTables[layer];
          job.scaledCount += isTerm;
        }
      }
      kernel_.sum(job, width_);
    }
  }

  const Transform& transform_;
  const TransformKernel& kernel_;
  const RowCopyFunction toRow_, fromRow_;
  const uint32_t* const operands_;
  uint8_t* const* const cells_;
  uint8_t* const workspace_;
  const size_t tail_, whole_, width_;
  alignas(16) uint8_t made_[kMaxLayers][kMaxTableBytes];
};

void Transform::run(const uint32_t* operands, uint8_t* const* cells, uint8_t* workspace,
                    size_t length) const {
  Runner runner(*this, operands, cells, workspace, length);
  for (const Action& action : actions_) runner.perform(action);
}

}  // namespace shardwright
