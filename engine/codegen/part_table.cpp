#include "engine/codegen/part_table.hpp"

namespace saltus::detail {

PartTable::Leaf PartTable::leaf_of(const Node& step) {
    if (step.op == Op::load) return {static_cast<std::uint32_t>(step.array), static_cast<std::uint32_t>(step.index)};
    const auto [place, is_new] = constant_numbers_.emplace(std::bit_cast<std::uint64_t>(step.value), count(constants_));
    if (is_new) constants_.push_back(step.value);
    return {static_cast<std::uint32_t>(Array::out), static_cast<std::uint32_t>(place->second)};
}

PartTable::Part PartTable::add(Tape tape, const Compiler& compiler) {
    // A model with more has few parts alike, and compiling them all would take longer than it saves.
    constexpr int most_compiled = 2'000;
    const int first_leaf = count(leaves_);
    std::vector<int> key;
    for (Node& step : tape.steps) {
        if (step.op <= Op::load) {
            leaves_.push_back(leaf_of(step));
            step = {.op = Op::load, .index = count(leaves_) - 1 - first_leaf};
        }
        key.insert(key.end(), {static_cast<int>(step.op), step.index});
        key.insert(key.end(), step.operands.begin(), step.operands.begin() + operand_count(step.op));
    }
    for (const Tape::Store& store : tape.stores) key.insert(key.end(), {-1 - store.source, store.index});
    const auto [place, is_new] = shape_numbers_.try_emplace(std::move(key), count(shapes_));
    if (is_new) {
        Program program = count(shapes_) < most_compiled ? compiler.compile(std::move(tape)) : Program(std::move(tape));
        const Shape& shape = shapes_.emplace_back(Shape{std::move(program), count(leaves_) - first_leaf});
        scratch_for_programs_ = std::max(scratch_for_programs_, shape.program.scratch_size());
        most_leaves_ = std::max(most_leaves_, shape.leaves);
    }
    return {place->second, first_leaf};
}

}  // namespace saltus::detail
