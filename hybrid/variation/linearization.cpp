#include "hybrid/variation/linearization.hpp"

namespace saltus::detail {

namespace {

constexpr double cube_root_of_epsilon = 6e-6;

/// It makes a move of some 1e-9 of the scales.
constexpr double narrowing_of_a_tip = 2e-4;

/// Of a difference. No tolerance of the tangents is under it.
constexpr double usual_rounding = 1e-9;

}  // namespace

Linearization::Linearization(Run& run, Field& field, EventFunctions& functions, Tangents& tangents)
    : run_(run),
      field_(field),
      functions_(functions),
      tangents_(tangents),
      varied_(run.model.delays.empty() ? run.whole_equations->varied(count(run.held)) : nullptr),
      projection_(run, field),
      solver_(run.model.unknowns),
      kept_(run.model.initial),
      centre_(kept_),
      centre_rate_(run.y),
      drift_(run.y),
      bend_(run.y),
      values_(tangents.width()),
      before_(run.y),
      spread_(2 * run.surfaces.size()),
      definitions_(run.model.definitions) {
    if (varied_ == nullptr) throw Error("a model with delays or with C++ callables has no derivatives");
}

void Linearization::find_unknowns(double* column) {
    const int states = run_.model.states;
    const int unknowns = run_.model.unknowns;
    if (!std::exchange(is_factored_, true)) {
        field_.plain().jacobian(at_, jacobian_, values_.data());
        block_.clear();
        for (int k = 0; k < count(jacobian_.values); ++k)
            if (jacobian_.rows[k] >= states && jacobian_.columns[k] >= states)
                block_.add(jacobian_.rows[k] - states, jacobian_.columns[k] - states, jacobian_.values[k]);
        is_regular_ = solver_.factor(block_);
    }
    std::fill_n(column + states, unknowns, 0);
    varied_->flow(at_, column, values_.data());
    std::copy_n(values_.begin() + states, unknowns, column + states);
    if (is_regular_) solver_.solve(column + states);
    else if (std::any_of(column + states, column + states + unknowns, [](double change) { return change != 0; }))
        std::fill_n(column + states, unknowns, not_a_number);
}

void Linearization::keep_run() {
    std::copy_n(at_.y, centre_.y.size(), centre_.y.begin());
    std::copy_n(at_.held, centre_.held.size(), centre_.held.begin());
    kept_time_ = run_.t;
    kept_.y = run_.y;
    kept_.held = run_.held;
    kept_evaluations_ = run_.workplace.flow_evals;
}

// An input of size Y that bends the flow within ℓ leaves the errors ε Y / h and (h / ℓ)², least at h = (ε Y ℓ²)^(1/3).
double Linearization::begin_difference(const double* column) {
    const double shift = std::abs(column[tangents_.of_time()]);
    double speed = shift / tangents_.time_scale();
    for (const int input : tangents_.inputs()) {
        if (column[input] == 0) continue;
        const double scale = tangents_.scales()[input];
        const double smooth = tangents_.smooth_reach(input);
        speed = worse(speed, std::abs(column[input]) / (smooth < scale ? std::cbrt(scale * smooth * smooth) : scale));
    }
    if (speed == 0) return infinity;
    keep_run();
    const double reach = narrowing_ * cube_root_of_epsilon / speed;
    // Where time moves at all, it must move by just that.
    const double lapse = (at_.t + reach * shift) - at_.t;
    return lapse > 0.5 * reach * shift ? lapse / shift : reach;
}

void Linearization::displace(const double* column, double distance) {
    const int size = count(run_.y);
    run_.t = at_.t;
    run_.y = centre_.y;
    run_.held = centre_.held;
    if (column == nullptr) return;
    run_.t += distance * column[tangents_.of_time()];
    for (const int input : tangents_.inputs())
        (input < size ? run_.y[input] : run_.held[input - size]) += distance * column[input];
}

void Linearization::end_difference() {
    run_.t = kept_time_;
    run_.y = kept_.y;
    run_.held = kept_.held;
    run_.workplace.flow_evals = kept_evaluations_;
}

// Of a difference, where the inputs that are no larger than their reach set its width.
double Linearization::rounding_share() const {
    double most = 1;
    for (int i = 0; i < run_.model.states; ++i)
        most = std::max(most, tangents_.scales()[i] / tangents_.smooth_reach(i));
    return epsilon * most / (cube_root_of_epsilon * narrowing_);
}

// A clearance or a slow slip is far smaller than the states that make it.
double Linearization::narrow_difference(const double* column, const Vector& centre, double least, double* out,
                                        const std::function<void(double*)>& probe) {
    // The error is about the square of these.
    constexpr double wanted = 1e-5;
    constexpr double allowed = 4e-5;
    // Rounding then leaves six digits. What bends within less is a singular point, and this rounds it off.
    constexpr double narrowest = 1e-4;
    // A difference that has no value, or that spans a corner, says only that it is too wide.
    constexpr double sharpest_cut = 1e-2;
    double first = 0;
    const auto take = [&] {
        for (int i = 0; i < count(bend_); ++i) bend_[i] = -2 * centre[i];
        const double reach = difference(column, count(bend_), out, [&](double* values) {
            probe(values);
            add_scaled(bend_, 1, values);
        });
        first = least;
        double second = 0;
        for (int i = 0; i < run_.model.states; ++i) {
            bend_[i] = std::abs(bend_[i]) / (2 * reach);
            first = std::max(first, std::abs(out[i]) / tangents_.scales()[i]);
            second = worse(second, bend_[i] / tangents_.scales()[i]);
        }
        return second == 0 ? 0 : second / first;
    };
    const double widest = narrowing_;
    double bend = take();
    double best = bend;
    double best_narrowing = narrowing_;
    while (!(bend <= allowed) && narrowing_ > narrowest) {
        narrowing_ = std::max(narrowest, narrowing_ * std::fmax(wanted / bend, sharpest_cut));
        bend = take();
        if (bend < 0.5 * best || std::isnan(best)) std::tie(best, best_narrowing) = std::pair(bend, narrowing_);
        else if (best < sharpest_cut) break;
    }
    if (std::exchange(narrowing_, best_narrowing) != best_narrowing) take();
    // The forces of a contact that creeps come from a softened problem, whose iterations leave noise.
    const bool creeps = run_.constrained != nullptr &&
                        std::ranges::any_of(run_.constrained->states.contacts, [](const ContactState& state) {
                            return state.is_closed && state.is_slipping && state.is_creeping;
                        });
    const bool is_noisy = creeps || !(best <= allowed);
    is_singular_ = creeps || (is_noisy && (narrowing_ == narrowest || best > sharpest_cut));
    const double rounding = rounding_share();
    is_rough_ = is_noisy || rounding > usual_rounding;
    for (int i = 0; i < run_.model.states && is_rough_; ++i)
        bend_[i] = std::max(is_noisy ? bend_[i] * (is_singular_ && !creeps ? std::fmin(best, 1) : 1) : 0,
                            rounding * first * tangents_.smooth_reach(i));
    // The noise of solving is the less for a wider one.
    if (narrowing_ == widest && (is_noisy || best < 0.5 * wanted)) narrowing_ = std::min(1.0, 2 * narrowing_);
    return best;
}

void Linearization::flow(double* column, double* out) {
    is_rough_ = false;
    if (is_solved()) return solved_flow(column, out);
    complete(column);
    varied_->flow(at_, column, out);
}

void Linearization::solved_flow(double* column, double* out) {
    // Of the column, in one step. A slope under that may be zero by symmetry, and says nothing of how the flow bends.
    constexpr double least_change = 1e-2;
    const auto rates = [this](double* rate) { field_.rates(run_.t, run_.y.data(), rate); };
    if (!std::exchange(has_centre_rate_, true)) visit([&] { rates(centre_rate_.data()); });
    narrow_difference(column, centre_rate_, least_change * tangents_.norm(column) / run_.workplace.time_scale, out,
                      rates);
}

void Linearization::read_variables(const double* y, const double* held, double* out) const {
    const std::array stores{y, held, definitions_.data()};
    for (const Variable& variable : run_.model.variables)
        *out++ = variable.scale * stores[static_cast<int>(variable.store)][variable.index];
}

void Linearization::variables(double* column, double* out) {
    const std::vector<Variable>& all = run_.model.variables;
    if (!is_solved()) {
        complete(column);
        varied_->definitions(at_, column, definitions_.data());
        return read_variables(column, column + count(run_.y), out);
    }
    if (run_.model.definitions + run_.model.unknowns > 0)
        difference(column, count(all), out, [this](double* values) {
            field_.solve_unknowns();
            field_.blend(run_.t, run_.y.data(), count(definitions_), definitions_.data(),
                         [this](Point at, double* each) { run_.equations->definitions(at, each); });
            read_variables(run_.y.data(), run_.held.data(), values);
        });
    for (int v = 0; v < count(all); ++v) {
        const bool is_in_y = all[v].store == Variable::Store::y;
        if (all[v].kind == Variable::Kind::algebraic && is_in_y) column[all[v].index] = out[v] / all[v].scale;
        else if (all[v].store != Variable::Store::computed)
            out[v] = all[v].scale * column[is_in_y ? all[v].index : tangents_.of_slot(all[v].index)];
    }
}

void Linearization::event_functions(double* column, bool are_solved, double* out) {
    const int entries = functions_.release_entry(run_.surface_count());
    if (are_solved)
        return void(difference(column, entries, out, [&](double* values) {
            field_.solve_unknowns();
            std::copy_n(functions_.sample(run_.t, run_.y.data()).begin(), entries, values);
        }));
    complete(column);
    varied_->surfaces(at_, column, out);
}

void Linearization::read_reset(int transition, double* values) {
    field_.solve_unknowns();
    run_.equations->reset(transition, run_.here(), run_.y.data(), run_.held.data());
    for (const int input : run_.transitions[transition].targets)
        *values++ = input < count(run_.y) ? run_.y[input] : run_.held[input - count(run_.y)];
}

bool Linearization::tips_test(int transition, const double* column) {
    const double usual = std::exchange(narrowing_, narrowing_of_a_tip);
    double change = 0;
    difference(column, 1, &change, [&](double* truth) {
        field_.solve_unknowns();
        *truth = run_.equations->allows(transition, run_.here()) ? 1 : 0;
    });
    narrowing_ = usual;
    return change != 0;
}

bool Linearization::tips_reset(int transition, const double* column) {
    // Of the slope. Rounding leaves a hundredth of this between the two one-sided differences.
    constexpr double kinked = 1e-4;
    const std::vector<int>& targets = run_.transitions[transition].targets;
    const double usual = std::exchange(narrowing_, narrowing_of_a_tip);
    sums_.resize(targets.size());
    const double norm = tangents_.norm(column);
    visit([&] { read_reset(transition, sums_.data()); });
    for (double& sum : sums_) sum *= -2;
    const double reach = difference(column, count(targets), values_.data(), [&](double* values) {
        read_reset(transition, values);
        add_scaled(sums_, 1, values);
    });
    narrowing_ = usual;
    for (int k = 0; k < count(targets); ++k)
        if (std::abs(sums_[k]) / reach > kinked * (std::abs(values_[k]) + norm * tangents_.scales()[targets[k]]))
            return true;
    return false;
}

void Linearization::reset(int transition, double* column) {
    if (!run_.model.constraints.resets_read) {
        complete(column);
        return varied_->reset(transition, at_, column);
    }
    const std::vector<int>& targets = run_.transitions[transition].targets;
    difference(column, count(targets), values_.data(), [&](double* values) { read_reset(transition, values); });
    for (int k = 0; k < count(targets); ++k) column[targets[k]] = values_[k];
}

double Linearization::scale_of(int surface) {
    // Of the scales. The bound on so small a box is that of the slopes.
    constexpr double share = 1e-6;
    for (int i = 0; i < count(before_); ++i) before_[i] = share * tangents_.scales()[i];
    run_.free_equations().spread(at_, {0, before_.data()}, spread_.data());
    return finite_or_zero(spread_[run_.surface_count() + surface]) / share;
}

// What the projection does not move keeps its entry to the bit.
void Linearization::project(double* column) {
    // Of an entry. It is what the errors of a difference leave of one that the projection takes away.
    constexpr double cancelled = 1e-8;
    if (!is_solved()) return;
    const int states = run_.model.states;
    const auto find_move = [this](double* move) {
        before_ = run_.y;
        if (run_.is_constrained()) run_.constrained->put_on_constraints(run_.t, run_.y.data(), run_.held.data());
        field_.solve_unknowns();
        if (field_.has_multipliers()) projection_.apply();
        for (int i = 0; i < count(before_); ++i) move[i] = run_.y[i] - before_[i];
    };
    widen();
    try {
        visit([&] { find_move(drift_.data()); });
    } catch (const RunFailure&) {
        end_difference();
    }
    narrow_difference(column, drift_, tangents_.norm(column), values_.data(), find_move);
    for (int i = 0; i < states; ++i)
        column[i] = std::abs(column[i] + values_[i]) <= cancelled * std::abs(column[i]) ? 0 : column[i] + values_[i];
}

}  // namespace saltus::detail
