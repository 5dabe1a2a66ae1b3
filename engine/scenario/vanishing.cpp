#include "engine/scenario/vanishing.hpp"

namespace saltus::detail {

namespace {

using Zeros = std::vector<Vanishing::Zero>;

/// Keeps the lists linear in the length of a product. No law has nearly so many corners.
constexpr int most_zeros = 8;

const Vanishing::Zero* zero_on(const Zeros& zeros, int surface) {
    const auto found = std::ranges::find(zeros, surface, &Vanishing::Zero::surface);
    return found != zeros.end() ? &*found : nullptr;
}

/// Of a * b, or with `sign` -1, of a / b.
Zeros of_product(Zeros a, const Zeros& b, int sign) {
    for (Vanishing::Zero& zero : a)
        if (const auto* other = zero_on(b, zero.surface)) zero.order += sign * other->order;
    for (const Vanishing::Zero& zero : b)
        if (sign > 0 && zero_on(a, zero.surface) == nullptr && count(a) < most_zeros) a.push_back(zero);
    std::erase_if(a, [](const Vanishing::Zero& zero) { return zero.order <= 0; });
    return a;
}

/// Of a sum, or of a choice between the two.
Zeros in_common(Zeros a, const Zeros& b) {
    std::erase_if(a, [&](const Vanishing::Zero& zero) { return zero_on(b, zero.surface) == nullptr; });
    for (Vanishing::Zero& zero : a) zero.order = std::min(zero.order, zero_on(b, zero.surface)->order);
    return a;
}

Zeros of_power(Zeros base, double exponent) {
    for (Vanishing::Zero& zero : base) zero.order *= exponent;
    return exponent > 0 ? base : Zeros{};
}

}  // namespace

Zeros Vanishing::from_operands(Term node) const {
    const auto at = [&](int k) -> const Zeros& { return zeros_[node.operand(k).id]; };
    switch (node.node().op) {
        case Op::negate: return at(0);
        case Op::multiply: return of_product(at(0), at(1), 1);
        case Op::divide: return of_product(at(0), at(1), -1);
        case Op::add:
        case Op::subtract: return in_common(at(0), at(1));
        case Op::select:
            return node.operand(1).is(0) ? at(2) : (node.operand(2).is(0) ? at(1) : in_common(at(1), at(2)));
        case Op::sqrt: return of_power(at(0), 0.5);
        case Op::pow: return node.operand(1).is_constant() ? of_power(at(0), node.operand(1).node().value) : Zeros{};
        default: return {};
    }
}

Vanishing::Vanishing(PartialModel& partial) : zeros_(partial.graph.size()) {
    Graph& graph = partial.graph;
    // A difference is listed by its operands, so that it is found the other way round too.
    const auto key_of = [&](int id) {
        const Node& node = graph[id];
        return node.op == Op::subtract ? std::pair(node.operands[0], node.operands[1]) : std::pair(id, none);
    };
    std::multimap<std::pair<int, int>, int> surfaces;
    for (int j = 0; j < count(partial.surface_nodes); ++j)
        if (const Surface& surface = partial.model.surfaces[j];
            surface.moves && (surface.kind == Surface::Kind::comparison || surface.kind == Surface::Kind::crossing))
            surfaces.emplace(key_of(partial.surface_nodes[j]), j);
    for (int id = 0; id < count(zeros_); ++id) {
        if (!graph.term(id).has(moving)) continue;
        zeros_[id] = from_operands(graph.term(id));
        const auto [left, right] = key_of(id);
        for (const int orientation : {1, -1}) {
            auto [found, end] = surfaces.equal_range(orientation > 0 ? std::pair(left, right) : std::pair(right, left));
            for (; found != end; ++found) zeros_[id].push_back({found->second, 1, id, orientation});
        }
    }
}

}  // namespace saltus::detail
