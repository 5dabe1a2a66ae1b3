// The shapes and the values of declarations, and the order in which those are found.

#include "engine/language/expander.hpp"
#include "engine/text/limits.hpp"
#include "hybrid/support/archive.hpp"
#include "hybrid/support/message.hpp"

namespace saltus::detail {

namespace {

using Progress = Declaration::Progress;

/// A chain of names that need one another can be as long as the file. So past some depth the stack is unwound, and the
/// name that was wanted is taken first.
struct Deferral : std::exception {
    explicit Deferral(std::function<void()> first) : work(std::move(first)) {}
    std::function<void()> work;
    std::vector<Progress*> interrupted;  ///< These stay under way meanwhile, so that a cycle is still seen.
};

}  // namespace

void Expander::fail_at(const Word& key, const Frame& frame, const std::string& message, bool is_limit) {
    const int origin = enter(flat_.formulas.emplace_back(Formula{key.text, {}, key.place}), frame).origin;
    if (is_limit) throw LimitError(origin, ExpressionError::whole, message);
    throw ScalarError(origin, ExpressionError::whole, message);
}

void Expander::attempt(const std::function<void()>& work) {
    std::vector<Deferral> deferred;
    for (bool is_done = false; !is_done;) {
        try {
            deferred.empty() ? work() : deferred.back().work();
        } catch (Deferral& deferral) {
            deferred.push_back(std::move(deferral));
            continue;
        } catch (const LimitError& error) {
            pool_.report(diagnostics_, error);
            diagnostics_.throw_if_any();
        } catch (const ScalarError& error) {
            pool_.report(diagnostics_, error);
        }
        is_done = deferred.empty();
        if (is_done) break;
        for (Progress* progress : deferred.back().interrupted) *progress = Progress::waiting;
        deferred.pop_back();
    }
}

void Expander::resolve(Declaration& declaration, Progress Declaration::*progress,
                       void (Expander::*work)(Declaration&)) {
    // In levels of expressions. With one more formula on top, the stack stays within some hundred kilobytes.
    constexpr int deepest_start = 100;
    if (declaration.*progress == Progress::faulty) throw ScalarError(0, 0, "");
    if (declaration.*progress != Progress::waiting) return;
    if (depth_ > deepest_start) throw Deferral([=, this, &declaration] { resolve(declaration, progress, work); });
    const Deeper deeper(*this);
    const std::int64_t oldest = oldest_read_;
    declaration.*progress = Progress::under_way;
    try {
        (this->*work)(declaration);
    } catch (Deferral& deferral) {
        deferral.interrupted.push_back(&(declaration.*progress));
        throw;
    } catch (const ScalarError&) {
        declaration.*progress = Progress::faulty;
        throw;
    }
    declaration.*progress = Progress::done;
    oldest_read_ = oldest;
}

void Expander::find_shape(Declaration& declaration) {
    resolve(declaration, &Declaration::shaping, &Expander::work_out_shape);
}

void Expander::fill(Declaration& declaration) {
    find_shape(declaration);
    if (declaration.shaping == Progress::done) resolve(declaration, &Declaration::filling, &Expander::work_out_values);
}

Shape Expander::shape_of_keys(Declaration& declaration) {
    Shape shape{0, {0, 0}};
    for (const Declaration::Item& item : declaration.items) {
        if (!item.key->path) continue;
        const Token& index = item.key->path->tokens.back();
        const int rank = index.arguments - 1;
        if (rank > 2 || (shape.rank != 0 && shape.rank != rank))
            fail_at(*item.key, frame_of(*declaration.scope),
                    rank > 2 ? "an array has one or two dimensions"
                             : concat(in_quotes(item.key->head()), " has one index in one key, and two in another"));
        shape.rank = rank;
        std::vector<const Token*> names = index.operands();
        std::erase_if(names, [](const Token* token) { return token->kind != Token::Kind::loop_name; });
        for_each_index(names, enter(*item.key->path, frame_of(*declaration.scope)), [&](const Frame& frame) {
            const Selection picked = select(index, frame, nullptr);
            for (int k = 0; k < 2; ++k)
                if (picked.counts[k] > 0)
                    shape.extents[k] = std::max(shape.extents[k], picked.first[k] + picked.counts[k]);
            if (1.0 * shape.extents[0] * shape.extents[1] > limits::variables)
                fail_at(*item.key, frame,
                        concat(in_quotes(declaration.name.text), " has more entries than the limit of ",
                               limits::variables, " variables"),
                        true);
        });
    }
    if (shape.rank == 1) shape.extents[1] = 1;
    return shape;
}

Shape Expander::shape_of_formulas(Declaration& declaration) {
    const bool may_draw = declaration.kind <= Declaration::Kind::input;
    const auto value_of = [&](const Formula& formula, Frame frame) {
        DrawPlaces places{Fingerprint().add(declaration.name.text).value()};
        if (may_draw) frame.draws = &places;
        return expand(formula, frame);
    };
    // An array from outside takes the place of the one in the file. An input keeps its shape, as a connection should.
    for (auto given = declaration.given.rbegin(); given != declaration.given.rend(); ++given) {
        if (!given->key->is_whole() || declaration.kind == Declaration::Kind::input) continue;
        if (ArrayValue value = value_of(*given->formula, given->frame); value.shape.rank > 0)
            return given->whole.emplace(std::move(value)).shape;
    }
    Shape shape;
    for (Declaration::Item& item : declaration.items) {
        if (item.formula == nullptr || declaration.kind == Declaration::Kind::requirement) continue;
        item.whole = value_of(*item.formula, frame_of(*declaration.scope));
        if (shape.rank == 0) shape = item.whole->shape;
    }
    return shape;
}

void Expander::work_out_shape(Declaration& declaration) {
    if (declaration.kind == Declaration::Kind::constraint)
        return name_entries(declaration, shape_of_constraints(declaration));
    const Frame frame = frame_of(*declaration.scope);
    const bool has_indices =
        std::ranges::any_of(declaration.items, [](const auto& item) { return item.key->path != nullptr; });
    const Shape shape = has_indices ? shape_of_keys(declaration) : shape_of_formulas(declaration);
    if (declaration.was_taken_for_number && shape.rank > 0)
        fail_at(declaration.name, frame,
                concat("the size of ", in_quotes(declaration.name.text),
                       " depends on itself in a cycle; give it in the key, as in \"x[1:n]\""));
    if (declaration.kind != Declaration::Kind::part && (variables_ += shape.size()) > limits::variables)
        fail_at(declaration.name, frame,
                concat("the scenario has too many variables; the limit is ", limits::variables), true);
    name_entries(declaration, shape);
}

void Expander::name_entries(Declaration& declaration, Shape shape) {
    declaration.shape = shape;
    for (int entry = 0; entry < shape.size(); ++entry) {
        const int name = pool_.add_name(declaration.name.text + shape.subscript(entry));
        if (entry == 0) declaration.first_name = name;
        if (declaration.kind != Declaration::Kind::parameter) continue;
        parameters_.resize(name + 1);
        parameters_[name] = {&declaration, entry};
    }
}

void Expander::for_each_item(
    Declaration& declaration,
    const std::function<void(const Declaration::Item&, const Reference&, const Frame&)>& visit) {
    std::vector<const Declaration::Item*> givers(declaration.shape.size());
    const Frame outer = frame_of(*declaration.scope);
    for (const Declaration::Item& item : declaration.items) {
        for_each_target(*item.key, outer, &declaration, [&](const Reference& target, const Frame& frame) {
            for (const auto& [own, entry] : target.entries) {
                const Declaration::Item* earlier = std::exchange(givers[entry], &item);
                if (earlier != nullptr && earlier->automaton == item.automaton && earlier->mode == item.mode)
                    fail_at(*item.key, frame,
                            concat(in_quotes(name_of(declaration, entry)), " is given twice, here and on line ",
                                   earlier->key->place.line));
            }
            visit(item, target, frame);
        });
    }
    if (const auto gap = std::ranges::find(givers, nullptr); gap != givers.end())
        fail_at(declaration.name, outer,
                concat(in_quotes(declaration.name.text), " is ", declaration.shape.in_words(), ", but no key gives ",
                       in_quotes(name_of(declaration, static_cast<int>(gap - givers.begin())))));
}

void Expander::work_out_values(Declaration& declaration) {
    using Item = Declaration::Item;
    if (declaration.kind == Declaration::Kind::constraint) return open_constraints(declaration);
    if (declaration.kind == Declaration::Kind::part) {
        declaration.parts.resize(declaration.shape.size());
        return for_each_item(declaration, [&](const Item& item, const Reference& target, const Frame& frame) {
            for (const auto& [own, entry] : target.entries)
                if (declaration.parts[entry] == nullptr)
                    declaration.parts[entry] = &open_part(declaration, item, entry, frame);
        });
    }
    std::vector<Scalar> values(declaration.shape.size(), none);
    const auto take = [&](const Reference& target, const std::vector<Scalar>& found) {
        for (int k = 0; k < count(found); ++k) values[target.entries[k].second] = found[k];
    };
    // What is given whole hides all before it, which may no longer fit.
    const auto last_whole = std::find_if(declaration.given.rbegin(), declaration.given.rend(),
                                         [](const Declaration::Given& given) { return given.key->is_whole(); });
    const bool is_replaced = last_whole != declaration.given.rend();
    for_each_item(declaration, [&](const Item& item, const Reference& target, const Frame& frame) {
        if (!is_replaced && item.formula != nullptr)
            take(target, values_for(target, *item.formula, frame, "", item.whole));
    });
    for (auto given = is_replaced ? last_whole.base() - 1 : declaration.given.begin(); given != declaration.given.end();
         ++given) {
        const bool is_connection = declaration.kind == Declaration::Kind::input && given->formula->flag.empty();
        for_each_target(*given->key, given->frame, &declaration, [&](const Reference& target, const Frame& frame) {
            take(target, values_for(target, *given->formula, frame, is_connection ? std::nullopt : std::optional(""),
                                    given->whole));
        });
    }
    declaration.values = std::move(values);
}

Scalar Expander::formula_of_parameter(int name) {
    if (name >= count(parameters_) || parameters_[name].first == nullptr) return none;
    const auto [declaration, entry] = parameters_[name];
    if (!varied_.empty() && varied_.contains(pool_.spelling(name))) return none;
    fill(*declaration);
    return declaration->filling == Progress::done ? declaration->values[entry] : none;
}

}  // namespace saltus::detail
