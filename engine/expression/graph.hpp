#pragma once

#include <array>
#include <functional>

#include "engine/expression/operation.hpp"
#include "hybrid/support/basics.hpp"

namespace saltus::detail {

/// What a value depends on. A node has the traits of all its operands.
enum Trait : std::uint8_t {
    on_time = 1,
    on_state = 2,    ///< An entry of y, now or delayed.
    on_events = 4,   ///< A held value that events can change.
    on_sides = 8,    ///< The side of a surface.
    flowing = 16,    ///< The user would say that it changes between events.
    on_solved = 32,  ///< A force, or an unknown of a Network. It is in `held`, and moves all the same.
    moving = on_time | on_state,
};

struct Node {
    Op op = Op::constant;
    Array array = Array::y;  ///< Of a load.
    std::uint8_t traits = 0;
    int index = 0;  ///< Of a load or a delay.
    std::array<int, 3> operands{};
    double value = 0;
};

class Graph;

/// A node with its graph, so that formulas can be written as formulas.
struct Term {
    Graph* graph = nullptr;
    int id = 0;

    const Node& node() const;
    bool is_constant() const { return node().op == Op::constant; }
    bool is(double value) const { return is_constant() && node().value == value; }
    bool has(int traits) const { return (node().traits & traits) != 0; }
    Term operand(int k) const { return {graph, node().operands[k]}; }
    Term number(double value) const;
};

/// Expressions with constants folded and equal terms merged. An operand always has a lower id than its user, so
/// every pass is a loop and none recurses.
class Graph {
public:
    Graph();
    /// Each keeps its id.
    explicit Graph(const std::vector<Node>& nodes);

    int size() const { return count(nodes_); }
    const Node& operator[](int id) const { return nodes_[id]; }
    const std::vector<Node>& nodes() const { return nodes_; }
    Term term(int id) { return {this, id}; }

    Term constant(double value);
    Term load(Array array, int index, int traits = 0);
    Term time() { return load(Array::scratch, passed::time, on_time | flowing); }
    Term make(Op op, int a, int b = 0, int c = 0, int index = 0);

    /// The nodes that these depend on, themselves included, in ascending order.
    std::vector<int> cone(std::span<const int> roots) const;

    /// Copies a cone with its loads replaced. `copies` gets the new id at each old one.
    void substitute(std::span<const int> cone, const std::function<Term(Term)>& replace, std::vector<int>& copies);

private:
    /// With the hash at hand, a probe need not fetch the node, which in a large graph is far from any cache.
    struct Slot {
        std::uint32_t hash = 0;
        int id = -1;  ///< Negative if it is empty.
    };

    int simplify(Op op, int a, int b, int c);
    Term intern(const Node& node);

    std::vector<Node> nodes_;
    std::vector<Slot> table_;  // open addressing
};

inline const Node& Term::node() const { return (*graph)[id]; }
inline Term Term::number(double value) const { return graph->constant(value); }

inline Term call(Op op, Term a) { return a.graph->make(op, a.id); }
inline Term call(Op op, Term a, Term b) { return a.graph->make(op, a.id, b.id); }
inline Term select(Term condition, Term a, Term b) { return a.graph->make(Op::select, condition.id, a.id, b.id); }
inline Term operator-(Term a) { return call(Op::negate, a); }
inline Term operator+(Term a, Term b) { return call(Op::add, a, b); }
inline Term operator-(Term a, Term b) { return call(Op::subtract, a, b); }
inline Term operator/(Term a, Term b) { return call(Op::divide, a, b); }
inline Term operator+(Term a, double b) { return a + a.number(b); }
inline Term operator-(Term a, double b) { return a - a.number(b); }
inline Term operator-(double a, Term b) { return b.number(a) - b; }
inline Term abs(Term a) { return call(Op::abs, a); }
inline Term less(Term a, Term b) { return call(Op::less, a, b); }
inline Term negation(Term truth) { return call(Op::equal, truth, truth.number(0)); }

/// Drops a product with a constant zero, which is right for derivatives and weights. A user's 0 * x may be NaN, and
/// so is made with call().
inline Term operator*(Term a, Term b) { return a.is(0) ? a : (b.is(0) ? b : call(Op::multiply, a, b)); }
inline Term operator*(double a, Term b) { return b.number(a) * b; }

/// Small whole powers become products.
Term power(Term base, Term exponent);

}  // namespace saltus::detail
