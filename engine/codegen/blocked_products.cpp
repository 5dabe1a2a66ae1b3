#include "engine/codegen/blocked_products.hpp"

#include <set>

namespace saltus::detail {

namespace {

constexpr int block_size = Tape::Convolution::width;

}  // namespace

void BlockedProducts::consider(int id, const std::vector<bool>& is_tangent) {
    const Node& node = graph_[id];
    if (node.op != Op::multiply && node.op != Op::divide) return;
    Product product{node.op == Op::divide ? id : node.operands[0], node.operands[1]};
    if (node.op == Op::multiply && is_tangent[product.b]) std::swap(product.a, product.b);
    if (is_tangent[product.a] && !is_tangent[product.b] &&
        std::min(rules_.degree(product.a), rules_.degree(product.b)) == SeriesRules::endless)
        products_.emplace(id, product);
}

// The last block ends with the last order, where the sums are longest.
int BlockedProducts::block_of(int k) const { return k - (block_size - 1) + (count(known_) - 1 - k) % block_size; }

// Where b has zeros, as past the degree of an interpolant, the plain sum is shorter.
bool BlockedProducts::has(int id, int k) const {
    // With fewer terms, the way through memory costs more than the vector saves.
    constexpr int least_terms = 3;
    const auto product = products_.find(id);
    return product != products_.end() && block_of(k) >= least_terms &&
           !known(product->second.b, block_of(k) + block_size - 1).is(0);
}

int BlockedProducts::add_room(int entries) {
    roots_.resize(roots_.size() + entries, -1);
    return count(roots_) - entries;
}

// The load of a series' first coefficient, with so many of them side by side from there.
Node BlockedProducts::row_of(int id, int terms) {
    const Node first = known(id, 0).node();
    bool is_in_place = first.op == Op::load;
    for (int k = 1; k < terms && is_in_place; ++k) {
        const Node& next = known(id, k).node();
        is_in_place = next.op == Op::load && next.array == first.array && next.index == first.index + k;
    }
    if (is_in_place) return first;
    if (!rows_.contains(id)) rows_[id] = add_room(count(known_));
    for (int k = 0; k < terms; ++k) roots_[rows_[id] + k] = known_[k][id];
    return {.op = Op::load, .array = Array::out, .index = rows_[id]};
}

Term BlockedProducts::coefficient(int id, int k) {
    Product& product = products_.at(id);
    const int first = block_of(k);
    if (k == first) {
        product.sums = add_room(block_size);
        const Tape::Convolution sums{row_of(product.a, first), row_of(product.b, first + block_size), first,
                                     product.sums};
        for (int i = 0; i < block_size; ++i) convolutions_.emplace(sums.to + i, sums);
    }
    const bool is_quotient = product.a == id;
    Term sum = graph_.load(Array::out, product.sums + k - first);
    for (int j = first; j <= (is_quotient ? k - 1 : k); ++j) sum = sum + known(product.a, j) * known(product.b, k - j);
    if (!is_quotient) return sum;
    return (known(graph_[id].operands[0], k) - sum) * (sum.number(1) / known(product.b, 0));
}

// The loads of a block's sums are younger than all that it reads, and so come after the stores of that. Since b is
// ahead, blocks with the same a are ready together, and are put side by side to share its loads.
void BlockedProducts::add_to(Tape& tape) const {
    std::set<int> added;
    std::map<std::tuple<Array, int, int>, int> first_places;
    for (int place = 0; place < count(tape.steps); ++place) {
        const Node& step = tape.steps[place];
        if (step.op != Op::load || step.array != Array::out) continue;
        const auto found = convolutions_.find(step.index);
        if (found == convolutions_.end() || !added.insert(found->second.to).second) continue;
        Tape::Convolution& sums = tape.convolutions.emplace_back(found->second);
        sums.place = first_places.try_emplace({sums.a.array, sums.a.index, sums.terms}, place).first->second;
    }
    std::ranges::stable_sort(tape.convolutions, {}, &Tape::Convolution::place);
}

}  // namespace saltus::detail
