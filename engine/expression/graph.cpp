#include "engine/expression/graph.hpp"

#include <bit>

namespace saltus::detail {

namespace {

std::uint32_t hash_of(const Node& node) {
    std::uint64_t hash = std::bit_cast<std::uint64_t>(node.value) + (static_cast<std::uint64_t>(node.op) << 3U) +
                         static_cast<std::uint64_t>(node.array);
    for (const int part : {node.index, node.operands[0], node.operands[1], node.operands[2]})
        hash = ((hash ^ (hash >> 29U)) + static_cast<std::uint32_t>(part)) * 0x9e3779b97f4a7c15;
    return static_cast<std::uint32_t>(hash >> 32U);
}

bool same(const Node& a, const Node& b) {
    return a.op == b.op && a.operands == b.operands && a.index == b.index && a.array == b.array &&
           std::bit_cast<std::uint64_t>(a.value) == std::bit_cast<std::uint64_t>(b.value);
}

}  // namespace

// Node 0 is the constant zero, and stands in for the operands that an operation does not have.
Graph::Graph() : table_(1024) { constant(0); }

Graph::Graph(const std::vector<Node>& nodes) : table_(1024) {
    for (const Node& node : nodes)
        if (const int id = size(); intern(node).id != id) nodes_.push_back(node);
}

Term Graph::intern(const Node& node) {
    const auto place_of = [this](std::uint32_t hash, auto is_it) {
        std::size_t place = hash & (table_.size() - 1);
        while (table_[place].id >= 0 && !is_it(table_[place])) place = (place + 1) & (table_.size() - 1);
        return place;
    };
    if (2 * nodes_.size() >= table_.size())
        for (const Slot slot : std::exchange(table_, std::vector<Slot>(2 * table_.size())))
            if (slot.id >= 0) table_[place_of(slot.hash, [](Slot) { return false; })] = slot;
    const std::uint32_t hash = hash_of(node);
    Slot& slot = table_[place_of(hash, [&](Slot other) { return other.hash == hash && same(nodes_[other.id], node); })];
    if (slot.id < 0) {
        slot = {hash, size()};
        nodes_.push_back(node);
    }
    return term(slot.id);
}

Term Graph::constant(double value) { return intern({.value = value}); }

Term Graph::load(Array array, int index, int traits) {
    return intern({.op = Op::load, .array = array, .traits = static_cast<std::uint8_t>(traits), .index = index});
}

/// An existing node with the same value, or -1.
int Graph::simplify(Op op, int a, int b, int c) {
    const Term x = term(a);
    const Term y = term(b);
    switch (op) {
        case Op::negate: return x.node().op == Op::negate ? x.node().operands[0] : -1;
        case Op::add: return x.is(0) ? b : (y.is(0) ? a : -1);
        case Op::subtract: return y.is(0) ? a : (x.is(0) ? (-y).id : -1);
        case Op::multiply: return x.is(1) ? b : (y.is(1) ? a : (x.is(-1) ? (-y).id : (y.is(-1) ? (-x).id : -1)));
        case Op::divide: return y.is(1) ? a : -1;
        case Op::both: return x.is(0) || y.is(1) || a == b ? a : (y.is(0) || x.is(1) ? b : -1);
        case Op::either: return x.is(1) || y.is(0) || a == b ? a : (y.is(1) || x.is(0) ? b : -1);
        case Op::select: return b == c ? b : (x.is_constant() ? (x.is(0) ? c : b) : -1);
        default: return -1;
    }
}

Term Graph::make(Op op, int a, int b, int c, int index) {
    const bool delayed = op == Op::delay || op == Op::delay_rate;
    if (!delayed && term(a).is_constant() && term(b).is_constant() && term(c).is_constant())
        return constant(apply(op, nodes_[a].value, nodes_[b].value, nodes_[c].value));
    if (const int known = simplify(op, a, b, c); known >= 0) return term(known);
    if ((op == Op::add || op == Op::multiply) && a > b) std::swap(a, b);
    const int traits = nodes_[a].traits | nodes_[b].traits | nodes_[c].traits | (delayed ? on_state | flowing : 0);
    return intern({.op = op, .traits = static_cast<std::uint8_t>(traits), .index = index, .operands = {a, b, c}});
}

std::vector<int> Graph::cone(std::span<const int> roots) const {
    // A cone with a root for every so many nodes is likely to be most of the graph, and one sweep down is quickest.
    constexpr std::size_t nodes_for_a_root = 256;
    std::vector<int> found;
    if (nodes_for_a_root * roots.size() >= nodes_.size()) {
        std::vector<std::uint8_t> is_read(nodes_.size());
        for (const int id : roots) is_read[id] = 1;
        for (int id = size() - 1; id >= 0; --id) {
            if (is_read[id] == 0) continue;
            found.push_back(id);
            for (int k = 0; k < operand_count(nodes_[id].op); ++k) is_read[nodes_[id].operands[k]] = 1;
        }
    } else {
        // A heap, so that the cost follows the cone's size and not the graph's. Equal ids come off it together.
        std::vector<int> waiting(roots.begin(), roots.end());
        std::make_heap(waiting.begin(), waiting.end());
        while (!waiting.empty()) {
            std::pop_heap(waiting.begin(), waiting.end());
            const int id = waiting.back();
            waiting.pop_back();
            if (!found.empty() && found.back() == id) continue;
            found.push_back(id);
            for (int k = 0; k < operand_count(nodes_[id].op); ++k) {
                waiting.push_back(nodes_[id].operands[k]);
                std::push_heap(waiting.begin(), waiting.end());
            }
        }
    }
    std::reverse(found.begin(), found.end());
    return found;
}

void Graph::substitute(std::span<const int> cone, const std::function<Term(Term)>& replace, std::vector<int>& copies) {
    if (!cone.empty() && count(copies) <= cone.back()) copies.resize(cone.back() + 1);
    for (const int id : cone) {
        const Node node = nodes_[id];
        if (node.op == Op::constant) copies[id] = id;
        else if (node.op == Op::load) copies[id] = replace(term(id)).id;
        else
            copies[id] =
                make(node.op, copies[node.operands[0]], copies[node.operands[1]], copies[node.operands[2]], node.index)
                    .id;
    }
}

Term power(Term base, Term exponent) {
    const double n = exponent.node().value;
    if (base.is_constant() || !exponent.is_constant()) return call(Op::pow, base, exponent);
    if (n == 0.5) return call(Op::sqrt, base);
    if (n != std::round(n) || std::abs(n) > 64) return call(Op::pow, base, exponent);
    Term result = base.number(1);
    for (auto bits = static_cast<unsigned>(std::abs(n)); bits != 0; bits >>= 1U) {
        if ((bits & 1U) != 0) result = result * base;
        if (bits > 1) base = base * base;
    }
    return n < 0 ? base.number(1) / result : result;
}

}  // namespace saltus::detail
