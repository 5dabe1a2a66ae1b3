#include "engine/language/site.hpp"

#include <map>

#include "engine/expression/draws.hpp"
#include "engine/text/limits.hpp"
#include "hybrid/support/message.hpp"

namespace saltus::detail {

std::string Shape::in_words() const {
    if (rank == 0) return "a number";
    return rank == 1 ? concat("a vector of ", extents[0]) : concat("a ", extents[0], " by ", extents[1], " matrix");
}

std::string Shape::subscript(int entry) const {
    if (rank == 0) return "";
    return rank == 1 ? concat('[', entry + 1, ']')
                     : concat('[', entry / extents[1] + 1, ',', entry % extents[1] + 1, ']');
}

double DrawPlaces::next() { return unit_of(mixed(mixed(of_entry) + taken++)); }

Scalar Site::add(ScalarNode node, std::span<const Scalar> operands) const {
    if (pool.size() >= most_nodes)
        throw LimitError(origin, begin,
                         concat("written out, the scenario has more than the limit of ", limits::expansion,
                                " numbers, names and operators"));
    node.origin = origin;
    node.begin = begin;
    node.end = end;
    return pool.add(node, operands);
}

Scalar Site::number(double value, int marks) const {
    return add({.marks = static_cast<std::uint8_t>(marks), .is_known = true, .number = value});
}

Scalar Site::operation(std::string_view symbol, Scalar a, Scalar b) const {
    return add({.kind = ScalarNode::Kind::operation, .index = pool.intern(symbol)}, std::array{a, b});
}

Scalar Site::call(std::string_view function, std::span<const Scalar> arguments) const {
    return add({.kind = ScalarNode::Kind::call,
                .marks = static_cast<std::uint8_t>(function == "if" ? ScalarNode::negates : 0),
                .index = pool.intern(function)},
               arguments);
}

Shape Site::checked(Shape shape) const {
    if (const double size = 1.0 * shape.extents[0] * shape.extents[1]; size > limits::array_entries)
        throw LimitError(origin, begin,
                         concat("this has ", size, " entries, and the limit is ", limits::array_entries));
    return shape;
}

Scalar Site::for_another_entry(Scalar value) const {
    if (!pool[value].has(ScalarNode::draws)) return value;
    std::map<Scalar, Scalar> copies;
    pool.walk(value, [&](Scalar id) { return pool[id].has(ScalarNode::draws) && copies.emplace(id, none).second; });
    for (auto& [id, copy] : copies) {
        ScalarNode node = pool[id];
        std::vector<Scalar> operands;
        for (int k = 0; k < node.arguments; ++k) {
            const auto found = copies.find(pool.operand(id, k));
            operands.push_back(found != copies.end() ? found->second : pool.operand(id, k));
        }
        if (node.kind == ScalarNode::Kind::draw) node.number = draws->next();
        copy = Site{pool, constants, node.origin, node.begin, node.end, text, draws, most_nodes}.add(node, operands);
    }
    return copies.rbegin()->second;
}

}  // namespace saltus::detail
