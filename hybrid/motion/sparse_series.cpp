#include "hybrid/motion/sparse_series.hpp"

#include <numeric>

namespace saltus::detail {

namespace {

void expand_sparse(Run& run, Field& field, const SeriesLayout& layout, std::span<const int> states, const double* y,
                   const double* held, double* step) {
    LocalEquations& equations = *run.local;
    Expansions& flows = equations.flows();
    const Point at{step[SeriesLayout::t], y, held};
    const double unit = step[SeriesLayout::unit];
    equations.begin_series(at.t, unit);
    for (int i = 0; i < layout.size; ++i) {
        equations.row(i)[0] = y[i];
        flows.open(i, at);
    }
    HeldSeries& holds = field.held_series();
    holds.begin(unit);
    for (const HoldGroups::Group& group : field.groups().all())
        holds.open(field.groups().member(group.first).surface, at);
    ContactSeries* contacts = field.contact_series();
    if (contacts != nullptr) {
        contacts->begin(unit);
        for (const int c : run.constrained->contacts().groups().all())
            if (contacts->add(c)) contacts->open(at);
    }
    double* rates = step + layout.end_rate();  // free until the step is finished
    for (int k = 1; k <= layout.order; ++k) {
        const double factor = unit / k;
        flows.coefficients(states, k - 1, rates);
        for (int i = 0; i < layout.size; ++i) equations.row(i)[k] = factor * rates[i];
        const auto take = [&](int i, double rate) { equations.row(i)[k] = factor * rate; };
        holds.expand(k - 1, holds.opened().size(), take);
        if (contacts != nullptr) contacts->expand(k - 1, contacts->groups().size(), take);
    }
    std::array<double, 2> tail{};
    for (int i = 0; i < layout.size; ++i) {
        const double* series = equations.row(i);
        std::copy_n(series, layout.order + 1, step + layout.series(i));
        widen_tail(tail, series, layout.order, run.settings.tolerance);
    }
    step[SeriesLayout::reach] = unit * reach_of_series(tail[0], tail[1], layout.order) + 0 * (tail[0] + tail[1]);
    if (holds.opened().empty()) return;
    // HeldSeries knows only the usual kinds of hold, so the flow itself must bear it out.
    field.rates(at.t, y, rates);
    for (int i = 0; i < layout.size; ++i)
        if (!(std::abs(unit * rates[i] - equations.row(i)[1]) <=
              run.settings.tolerance.at(y[i]) + unit * field.rate_noise()[i]))
            step[SeriesLayout::reach] = not_a_number;
}

// It leaves the bounds unknown, since each surface is then bounded by itself.
void finish_sparse(Run& run, Field& field, const SeriesLayout& layout, double* step) {
    const double h = step[SeriesLayout::h];
    std::array<double, Segment::max_series_degree + 1> powers{1};
    for (int k = 1; k <= layout.order; ++k) powers[k] = powers[k - 1] * (h / step[SeriesLayout::unit]);
    double* ends = step + layout.end_state();
    double* rates = step + layout.end_rate();
    with_each_degree(layout.order, [&](auto order) {
        for (int i = 0; i < layout.size; ++i)
            change_polynomial(step + layout.series(i), step + layout.curve(i), order, [&](double* curve) {
                for_powers<decltype(order)>(0, order, [&](int k) { curve[k] *= powers[k]; });
                ends[i] = curve[0] + rise_and_bulge(curve, order)[0];
            });
    });
    field.rates(step[SeriesLayout::t_end], ends, rates);
    --run.workplace.flow_evals;  // the series has counted it
    double error = 0;
    for (int i = 0; i < layout.size; ++i) {
        const double* curve = step + layout.curve(i);
        const double defect = defect_of_series(curve, layout.order, h * rates[i]);
        error = worse(error, defect / run.settings.tolerance.between(curve[0], ends[i]) + 0 * (defect + ends[i]));
    }
    step[SeriesLayout::error] = error;
}

}  // namespace

SeriesKernel make_sparse_series(Run& run, Field& field) {
    const SeriesLayout layout(run.settings.series_order, run.model.size(), 0);
    std::vector<int> states(layout.size);
    std::iota(states.begin(), states.end(), 0);
    return {.expand = [&run, &field, layout, states](
                          const double* y, const double* held,
                          double* step) { expand_sparse(run, field, layout, states, y, held, step); },
            .finish = [&run, &field, layout](const double*, const double*,
                                             double* step) { finish_sparse(run, field, layout, step); },
            .refine = {}};
}

}  // namespace saltus::detail
