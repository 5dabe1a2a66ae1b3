#include "hybrid/variation/linearization.hpp"

namespace saltus::detail {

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
      values_(tangents.width()),
      before_(run.y),
      spread_(2 * run.surfaces.size()),
      definitions_(run.model.definitions) {
    if (varied_ == nullptr) throw Error("a model with delays or with C++ callables has no derivatives");
}

void Linearization::complete(double* column) {
    const int states = run_.model.states;
    const int unknowns = run_.model.unknowns;
    if (unknowns == 0) return;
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
    constexpr double cube_root_of_epsilon = 6e-6;
    const double shift = std::abs(column[tangents_.of_time()]);
    double speed = shift / run_.workplace.time_scale;
    for (const int input : tangents_.inputs()) {
        if (column[input] == 0) continue;
        const double scale = tangents_.scales()[input];
        const double smooth = tangents_.smooth_reach(input);
        speed = worse(speed, std::abs(column[input]) / (smooth < scale ? std::cbrt(scale * smooth * smooth) : scale));
    }
    if (speed == 0) return infinity;
    keep_run();
    const double reach = cube_root_of_epsilon / speed;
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

void Linearization::flow(double* column, double* out) {
    if (is_solved())
        return void(difference(column, count(run_.y), out,
                               [this](double* rate) { field_.rates(run_.t, run_.y.data(), rate); }));
    complete(column);
    varied_->flow(at_, column, out);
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

void Linearization::reset(int transition, double* column) {
    if (!run_.model.constraints.resets_read) {
        complete(column);
        return varied_->reset(transition, at_, column);
    }
    const std::vector<int>& targets = run_.transitions[transition].targets;
    difference(column, count(targets), values_.data(), [&](double* values) {
        field_.solve_unknowns();
        run_.equations->reset(transition, run_.here(), run_.y.data(), run_.held.data());
        for (const int input : targets)
            *values++ = input < count(run_.y) ? run_.y[input] : run_.held[input - count(run_.y)];
    });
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
    difference(column, states, values_.data(), [&](double* move) {
        before_ = run_.y;
        if (run_.is_constrained()) run_.constrained->put_on_constraints(run_.t, run_.y.data(), run_.held.data());
        if (field_.has_multipliers()) projection_.apply();
        for (int i = 0; i < states; ++i) move[i] = run_.y[i] - before_[i];
    });
    for (int i = 0; i < states; ++i)
        column[i] = std::abs(column[i] + values_[i]) <= cancelled * std::abs(column[i]) ? 0 : column[i] + values_[i];
}

}  // namespace saltus::detail
