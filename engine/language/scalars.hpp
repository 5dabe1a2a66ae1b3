#pragma once

#include <deque>
#include <set>
#include <unordered_map>

#include "engine/format/spec.hpp"

namespace saltus::detail {

/// An expression for one number, as its place in a ScalarPool.
using Scalar = int;

/// How the expansion came to a formula. The chain of these is what a message says of loops, calls and parts.
struct Origin {
    enum class Kind { formula, part, index, call, entry };

    Kind kind = Kind::formula;
    int parent = none;
    const Formula* formula = nullptr;  ///< Null for a part.
    std::string_view text{};           ///< The part's path, the loop name, or the call as it is written.
    double number = 0;                 ///< The index, the entry, or the part's line in the scenario's own file.
};

struct ScalarNode {
    enum class Kind : std::uint8_t {
        number,
        truth,
        time,
        name,
        operation,
        call,
        mode_test,
        delay,
        table,
        draw,     ///< A number in (0, 1). Its operand is the seed.
        settled,  ///< Its operand, whose draws are not made anew for each entry of an array.
    };

    /// A node has the marks of all its operands.
    enum Mark : std::uint8_t {
        tests_mode = 1,
        negates = 2,     ///< It has `not` or `if`.
        draws = 4,       ///< Anew for each entry.
        is_dynamic = 8,  ///< It is no function of parameters alone.
        is_shaped = 16,  ///< It reads a loop name or a size.
        delays = 32,
        has_names = 64,
        has_draws = 128,
    };

    Kind kind = Kind::number;
    std::uint8_t marks = 0;
    std::uint8_t uses = 0;  ///< Up to two.
    bool is_known = false;  ///< `number` is its value.
    int index = 0;          ///< Of its word, or of its table.
    int origin = none;
    int begin = 0;  ///< In the text of the origin's formula.
    int end = 0;
    int first = 0;  ///< Of its operands.
    int arguments = 0;
    double number = 0;  ///< Of a draw, its place in the model.

    bool has(int mark) const { return (marks & mark) != 0; }
    bool is_shared() const { return uses > 1 && arguments > 0; }
};

/// A fault at a byte of an origin's formula. One with no message has been reported already.
class ScalarError : public ExpressionError {
public:
    ScalarError(int from, int at, const std::string& message) : ExpressionError(at, message), origin(from) {}
    int origin;
};

/// Every expression of a scenario, once arrays, loops, functions and parts are written out. What several entries have
/// in common is there once, and an operand always comes before its users.
class ScalarPool {
public:
    const ScalarNode& operator[](Scalar id) const { return nodes_[id]; }
    int size() const { return count(nodes_); }
    Scalar operand(Scalar id, int k) const { return operands_[nodes_[id].first + k]; }
    /// The name, operator, function or mode of a node.
    const std::string& word(Scalar id) const { return words_[nodes_[id].index]; }
    const std::string& spelling(int index) const { return words_[index]; }

    Scalar add(ScalarNode node, std::span<const Scalar> operands = {});
    /// Counts a use of a node as the whole of an entry.
    Scalar use(Scalar id);
    void set_value(Scalar id, double value) {
        nodes_[id].number = value;
        nodes_[id].is_known = true;
    }
    int intern(std::string_view text);
    /// Names that are added in turn have indices in turn.
    int add_name(std::string name);
    int add_origin(const Origin& origin);
    int add_entry_origin(int parent, int entry) {
        return add_origin({Origin::Kind::entry, parent, origins_[parent].formula, {}, 1.0 * entry});
    }

    /// Visits each node of an expression once, from left to right. It passes over what lies under a node for which
    /// `visit` returns false.
    void walk(Scalar root, const std::function<bool(Scalar)>& visit) const;

    const Formula& formula(Scalar id) const { return *origins_[nodes_[id].origin].formula; }
    /// The text of a node, with the indices, calls and part that tell it from others of the same text.
    std::string label(Scalar id, bool is_whole_formula = false) const;
    /// The line of the scenario's own file that leads to it.
    int line(Scalar id) const;

    /// A loop reports each fault for its first index alone.
    void report(Diagnostics& diagnostics, const ScalarError& error) const;
    void report(Diagnostics& diagnostics, Scalar id, const std::string& message) const {
        report(diagnostics, {nodes_[id].origin, nodes_[id].begin, message});
    }

private:
    std::string trail(int origin) const;

    std::vector<ScalarNode> nodes_;
    std::vector<Scalar> operands_;
    std::vector<Origin> origins_;
    std::deque<std::string> words_;
    std::unordered_map<std::string_view, int> interned_;
    mutable std::set<std::pair<Place, int>> reported_;
};

}  // namespace saltus::detail
