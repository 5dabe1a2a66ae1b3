#pragma once

#include "engine/language/arrays.hpp"
#include "engine/language/flat_model.hpp"

namespace saltus::detail {

struct PartScope;

/// A loop name or an argument of a function.
struct Binding {
    std::string_view name;
    ArrayValue value;
    const Binding* outer;
    std::int64_t serial;  ///< Later ones have higher.
};

/// Where a formula is read.
struct Frame {
    PartScope* scope;
    const Binding* bindings = nullptr;
    int origin = none;
    const Formula* formula = nullptr;
    DrawPlaces* draws = nullptr;
};

/// A name of one part, with all the keys that give its entries. Its shape and its values are found when first needed,
/// since they may depend on names anywhere.
struct Declaration {
    enum class Kind { parameter, state, input, unknown, definition, measure, requirement, part, constraint };
    enum class Progress { waiting, under_way, done, faulty };

    struct Item {
        const Key* key;
        const Formula* formula;  ///< What gives its values, if anything does. Of an unknown, the guess.
        int index;               ///< In its list in the Spec or the block.
        int automaton = none;    ///< With the mode, the block that it is in.
        int mode = none;
        std::optional<ArrayValue> whole{};  ///< The formula's value, if the shape has needed it.
    };
    /// A value from outside: from the part's keys, or from `--set`.
    struct Given {
        const Key* key;
        const Formula* formula;
        Frame frame;
        std::optional<ArrayValue> whole{};
    };

    Kind kind;
    PartScope* scope;
    Word name;  ///< With the part's path, and the place of the first key.
    std::vector<Item> items{};
    std::vector<Given> given{};

    Progress shaping = Progress::waiting;
    Progress filling = Progress::waiting;
    bool was_taken_for_number = false;  ///< By its own formula, or by one that it needs.
    Shape shape{};
    int first_name = none;
    std::vector<Scalar> values{};  ///< Of a parameter, a state or an input.
    std::vector<PartScope*> parts{};
};

/// The names of the file, or of one part.
struct PartScope {
    const Spec* spec;
    std::string prefix{};  ///< Its path, and a point.
    int origin = none;
    PartScope* enclosing = nullptr;  ///< That in which its component is declared. It lends its functions and tables.
    const PartScope* owner = nullptr;
    const PartSpec* part = nullptr;
    std::vector<Declaration*> declarations{};
    std::unordered_map<std::string_view, Declaration*> names{};
    std::unordered_map<std::string_view, Declaration*> constraints{};
    std::unordered_map<const TableSpec*, int> tables{};
};

/// Some entries of declarations, in the shape that a path such as `flat[2:4].T` gives them.
struct Reference {
    Shape shape{};
    std::vector<std::pair<Declaration*, int>> entries{};
};

/// Writes formulas out as expressions for single numbers. Its files: `scopes` for names and parts, `declarations` for
/// their shapes and values, `references` for paths, `formulas` for operators and loops, `calls` for functions, and
/// `contacts`.
class Expander {
public:
    Expander(const Document& document, const Overrides& overrides, FlatModel& flat, Diagnostics& diagnostics);

    PartScope& top() { return scopes_.front(); }
    static Frame frame_of(PartScope& scope) { return {&scope, nullptr, scope.origin}; }

    /// Does some work that may need declarations, and reports its fault if it has one. It may be begun several times.
    void attempt(const std::function<void()>& work);

    // All of these belong inside `attempt`.

    void find_shape(Declaration& declaration);
    /// Finds the values of a parameter, a state or an input, or makes the parts.
    void fill(Declaration& declaration);
    ArrayValue expand(const Formula& formula, const Frame& frame);
    /// The same for one number.
    Scalar expand_number(const Formula& formula, const Frame& frame);
    /// The value of an expression that must be known as the file loads.
    double constant(Scalar value, std::string_view what);

    /// Notes a node's value in it, if it has one as the file loads.
    void work_out(Scalar value) { constants_.value(value); }

    using Assign = std::function<void(const Reference&, const Frame&)>;
    /// Visits what a key names, once for each value of its loop names. `declared` stands in for the key's own name.
    void for_each_target(const Key& key, const Frame& frame, Declaration* declared, const Assign& visit);
    /// A formula's value in the shape of its target. With a `drawer`, it may draw, and that is part of each draw's
    /// place.
    std::vector<Scalar> values_for(const Reference& target, const Formula& formula, Frame frame,
                                   std::optional<std::string_view> drawer = {},
                                   const std::optional<ArrayValue>& known = {});
    /// The same as `for_each_target` for all the keys of a declaration, which must give each entry, and only once a
    /// block.
    void for_each_item(Declaration& declaration,
                       const std::function<void(const Declaration::Item&, const Reference&, const Frame&)>& visit);
    /// Visits a frame for each value of the loop names, the last one fastest.
    void for_each_index(std::span<const Token* const> names, const Frame& frame,
                        const std::function<void(const Frame&)>& visit);

    /// The same for the `for` of an entry, if it has one, with the values of its names.
    void for_each_turn(const std::optional<Formula>& loop, PartScope& scope,
                       const std::function<void(const Frame&, const std::vector<int>&)>& visit);

    FlatInertia write_out(const InertiaSpec& spec, const Frame& frame);
    FlatConstraint write_out(const ConstraintSpec& spec, const Frame& frame, const std::vector<int>& indices);

    Frame enter(const Formula& formula, Frame frame);
    /// A name of a mode or an event, with the part's path before it and with numbers for its indices.
    std::string path_in(std::string_view text, const Frame& frame);
    int table_of(PartScope& scope, const TableSpec& spec);
    /// How many numbers, names and operators a call comes to, loops apart. Fails if the function calls itself.
    double length_of(const FunctionSpec& function, PartScope& scope, int depth = 0);

    const std::string& name_of(const Declaration& declaration, int entry) const {
        return pool_.spelling(declaration.first_name + entry);
    }
    [[noreturn]] void fail_at(const Word& key, const Frame& frame, const std::string& message, bool is_limit = false);
    /// Parses text that came from outside the file.
    const Formula& outside_formula(const std::string& text, std::string flag);
    /// Reports what `--set` names and the scenario lacks, and notes the sizes.
    void finish();

    const Formula* seed = nullptr;

private:
    struct Callee {
        PartScope* scope = nullptr;
        const FunctionSpec* function = nullptr;
        const TableSpec* table = nullptr;
    };
    struct Setting {
        std::string name;
        Key key;
        const Formula* formula;
        bool is_used = false;
    };
    /// What some indices pick from an array.
    struct Selection {
        Shape shape{};
        std::array<int, 2> first{};  ///< Counting from 0, in each dimension of the array.
        std::array<int, 2> counts{1, 1};

        int offset(int entry, const Shape& array) const {
            return (first[0] + entry / counts[1]) * array.extents[1] + first[1] + entry % counts[1];
        }
    };
    class Deeper;

    void read_settings(const Overrides& overrides);
    PartScope& open_scope(PartScope scope);
    void declare(PartScope& scope, Declaration::Kind kind, Declaration::Item item);
    void declare_constraints(PartScope& scope);
    Shape shape_of_constraints(Declaration& declaration);
    void open_constraints(Declaration& declaration);
    void name_entries(Declaration& declaration, Shape shape);
    void take_settings(Declaration& declaration);
    PartScope& open_part(Declaration& declaration, const Declaration::Item& item, int entry, const Frame& frame);
    void resolve(Declaration& declaration, Declaration::Progress Declaration::*progress,
                 void (Expander::*work)(Declaration&));
    void work_out_shape(Declaration& declaration);
    Shape shape_of_keys(Declaration& declaration);
    Shape shape_of_formulas(Declaration& declaration);
    void work_out_values(Declaration& declaration);
    Scalar formula_of_parameter(int name);

    Site site_of(const Token& token, const Frame& frame);
    int whole_number(const Token& token, const Frame& frame);
    std::array<int, 2> range_of(const Token& token, const Frame& frame);
    Selection select(const Token& index, const Frame& frame, const Shape* array);
    const Binding* find_binding(const Token& name, const Frame& frame);
    Declaration& find_declaration(const Token& name, const PartScope& scope, const Frame& frame, bool is_owner);
    /// With `is_owner`, a point follows the path.
    Reference declarations_at(const Token& token, const Frame& frame, bool is_owner = false);
    Reference refer(const Token& token, const Frame& frame, Declaration* declared = nullptr, bool is_owner = false);
    bool is_size(int name);
    ArrayValue read(const Token& token, const Frame& frame);
    ArrayValue read_ahead(Declaration& declaration, const Token& token, const Frame& frame);
    ArrayValue indexed(const Token& token, const Frame& frame);

    ArrayValue evaluate(const Token& token, const Frame& frame);
    ArrayValue evaluate_anew(const Token& token, const Frame& frame);
    ArrayValue name(const Token& token, const Frame& frame);
    ArrayValue operations(const Token& token, const Frame& frame);
    ArrayValue list(const Token& token, const Frame& frame);
    std::optional<bool> decide(const ArrayValue& condition);
    std::vector<ArrayValue> items_of(const Token& token, const Frame& frame);

    static Callee find_callee(std::string_view name, PartScope& scope);
    ArrayValue call(const Token& token, const Frame& frame);
    ArrayValue call_function(const Callee& callee, const Token& token, const Frame& frame);
    ArrayValue choice(const Token& token, const Frame& frame);
    ArrayValue draw(const Token& token, const Frame& frame, std::span<const ArrayValue> arguments);

    FlatModel& flat_;
    ScalarPool& pool_;
    Diagnostics& diagnostics_;
    Constants constants_;
    int most_nodes_;
    std::deque<PartScope> scopes_;
    std::deque<Declaration> declarations_;
    std::deque<Binding> kept_bindings_;                              // those under which parts were made
    std::vector<std::pair<Declaration*, int>> parameters_;           // by the index of the name
    std::unordered_map<std::string, std::deque<Setting>> settings_;  // by the name without its last indices
    std::unordered_set<std::string> varied_;
    std::map<const FunctionSpec*, double> lengths_;
    std::map<std::pair<const Formula*, std::string>, const Formula*> indices_in_paths_;
    /// Large values that are the same in every turn of the loops round them.
    std::map<std::pair<const Token*, const PartScope*>, ArrayValue> invariants_;
    std::int64_t serial_ = 0;
    std::int64_t oldest_read_ = 0;  // the lowest serial of a binding that the current evaluation has read
    std::int64_t work_ = 0;
    std::size_t variables_ = 0;
    Scalar seed_ = none;
    int depth_ = 0;
};

/// Counts a level of recursion while it lives.
class Expander::Deeper {
public:
    explicit Deeper(Expander& expander) : depth_(++expander.depth_) {}
    Deeper(const Deeper&) = delete;
    Deeper& operator=(const Deeper&) = delete;
    ~Deeper() { --depth_; }

private:
    int& depth_;
};

}  // namespace saltus::detail
