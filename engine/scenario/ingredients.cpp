#include "engine/scenario/ingredients.hpp"

namespace saltus::detail {

bool Ingredients::has(int node, int kinds) {
    constexpr std::array plain{Op::load,   Op::negate, Op::add, Op::subtract, Op::multiply,
                               Op::select, Op::sin,    Op::cos, Op::sqrt,     Op::hypot};
    for (int id = count(kinds_); id <= node; ++id) {
        const Node& own = partial_.graph[id];
        int found = (own.traits & moving) != 0 && !contains(plain, own.op) ? pulse : 0;
        if (const auto upkeep = partial_.upkeep.find(id); upkeep != partial_.upkeep.end()) {
            found = kinds_[upkeep->second.inputs.front()] & ~pulse;
            if ((found & velocity) != 0) found |= corner_in_velocity;
        } else if (own.op == Op::load && own.array == Array::y) {
            found =
                own.index >= partial_.model.states ? unknown : (partial_.velocities.contains(own.index) ? velocity : 0);
        } else if (own.op == Op::load && (own.traits & on_solved) != 0) {
            found = partial_.forces.contains(own.index) ? force : unknown;
        }
        if (own.op == Op::delay) found |= unknown;
        for (int k = 0; k < operand_count(own.op); ++k) found |= kinds_[own.operands[k]];
        kinds_.push_back(static_cast<std::uint8_t>(found));
    }
    return (kinds_[node] & kinds) != 0;
}

const Node& Ingredients::find(int node, int kinds) {
    for (;;) {
        const Node& own = partial_.graph[node];
        const auto upkeep = partial_.upkeep.find(node);
        const std::span<const int> inputs = upkeep != partial_.upkeep.end()
                                                ? std::span<const int>(upkeep->second.inputs)
                                                : std::span(own.operands).first(operand_count(own.op));
        const auto next = std::ranges::find_if(inputs, [&](int input) { return has(input, kinds); });
        if (next == inputs.end()) return own;
        node = *next;
    }
}

}  // namespace saltus::detail
