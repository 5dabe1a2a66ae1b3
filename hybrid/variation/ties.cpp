#include "hybrid/variation/ties.hpp"

namespace saltus::detail {

namespace {

/// Of a rate or a column. The two sides of a tie agree if they do so to this share.
constexpr double tie_agreement = 1e-6;

/// Of each state. A surface that is zero within that is on its boundary.
constexpr double rounding_of_a_tie = 4 * epsilon;

}  // namespace

Ties::Ties(Run& run, Field& field, const ActiveSet& active, const Instant& instant, Tangents& tangents,
           Linearization& linearization)
    : run_(run),
      field_(field),
      active_(active),
      instant_(instant),
      tangents_(tangents),
      linearization_(linearization),
      equations_(run.free_equations()),
      box_(run.y),
      spread_(2 * run.surfaces.size()),
      slopes_(run.surfaces.size()),
      held_(run.held),
      logic_(run.surfaces.size() + run.transitions.size()),
      other_logic_(logic_),
      other_rate_(run.y),
      slope_(run.y),
      other_slope_(run.y),
      columns_{Vector(tangents.width()), Vector(tangents.width())} {}

bool Ties::is_on_zero(int surface, Point at, bool& is_measured) {
    if (!std::exchange(is_measured, true)) {
        for (int i = 0; i < count(box_); ++i) box_[i] = rounding_of_a_tie * std::abs(at.y[i]);
        equations_.spread(at, {run_.instant(), box_.data()}, spread_.data());
    }
    return at.held[run_.surfaces[surface].slot] == 0 ||
           std::abs(spread_[surface]) <= finite_or_zero(spread_[run_.surface_count() + surface]);
}

inline bool Ties::may_tie(int surface, std::span<const Crossing> crossings) const {
    const Surface& info = run_.surfaces[surface];
    return info.kind == Surface::Kind::comparison && !info.is_solved && instant_.role(surface) != 0 &&
           std::ranges::find(crossings, surface, &Crossing::entry) == crossings.end() &&
           (active_.empty() || (!active_.is_held(surface) && !field_.is_blended(surface)));
}

bool Ties::find(std::span<const Crossing> crossings, bool at_rest) {
    at_rest_ = at_rest;
    tied_.clear();
    bool is_measured = false;
    for (int j = 0; j < run_.surface_count(); ++j)
        if (may_tie(j, crossings) && is_on_zero(j, run_.here(), is_measured)) tied_.push_back(j);
    return !tied_.empty();
}

bool Ties::has_any_in(Focus& focus, std::span<const Crossing> crossings) {
    return std::ranges::any_of(focus.surfaces, [&](int j) {
        if (!may_tie(j, crossings)) return false;
        run_.model.dependencies.surfaces.for_states(j,
                                                    [&](int i) { box_[i] = rounding_of_a_tie * std::abs(run_.y[i]); });
        const auto [value, doubt] = focus.equations.spread(j, focus.here(), {run_.instant(), box_.data()});
        return run_.side(j) == 0 || std::abs(value) <= finite_or_zero(doubt);
    });
}

bool Ties::find_in_guard(int transition, Point at, const Minutes& minutes) {
    tied_.clear();
    bool is_measured = false;
    for (const int j : run_.transitions[transition].surfaces) {
        const Surface& info = run_.surfaces[j];
        if (info.kind == Surface::Kind::comparison && !info.is_solved && !active_.is_held(j) &&
            std::ranges::find(minutes.crossings, j, &Crossing::entry) == minutes.crossings.end() &&
            std::ranges::find(minutes.holds_before, j, &Hold::surface) == minutes.holds_before.end() &&
            is_on_zero(j, at, is_measured))
            tied_.push_back(j);
    }
    std::ranges::sort(tied_);
    return !tied_.empty();
}

int Ties::find_tipped(int transition, Point at, double* column) {
    for (const int way : {-1, 1}) {
        const int surface = take_sides(at, column, way);
        if (surface == none) continue;
        equations_.logic(held_.data(), logic_.data());
        if (logic_[run_.surface_count() + transition] == 0) return surface;
    }
    return none;
}

// Puts in `held_` the sides of a short move along the column, or against it. Returns the first that this changes.
int Ties::take_sides(Point at, double* column, int way) {
    std::copy_n(at.held, held_.size(), held_.begin());
    int first = none;
    bool is_known = false;
    for (const int j : tied_) {
        if (!std::exchange(is_known, true)) {
            linearization_.move_to({at.t, at.y, held_.data()});
            linearization_.event_functions(column, /*are_solved=*/false, slopes_.data());
        }
        const int side = way * sign_of(slopes_[j]);
        double& entry = held_[run_.surfaces[j].slot];
        if (side == sign_of(entry) || !linearization_.is_moved(j, slopes_[j], column)) continue;
        entry = side;
        is_known = !run_.surfaces[j].nested;
        if (first == none) first = j;
    }
    return first;
}

// In their values, or in their derivatives. Where forces are solved for, the flow has shown as much.
bool Ties::are_outputs_other(double* column) {
    const std::ptrdiff_t size = run_.model.definitions;
    if (size == 0 || linearization_.is_solved()) return false;
    for (int side = 0; side < 2; ++side) {
        const Point at{run_.t, run_.y.data(), side == 0 ? run_.held.data() : held_.data()};
        outputs_[side].resize(2 * size);
        equations_.definitions(at, outputs_[side].data());
        linearization_.equations().definitions(at, column, outputs_[side].data() + size);
    }
    return !std::ranges::equal(outputs_[0], outputs_[1], [](double a, double b) {
        return !(std::abs(a - b) > tie_agreement * (1 + std::abs(a)));
    });
}

bool Ties::changes_a_guard() {
    equations_.logic(run_.held.data(), logic_.data());
    equations_.logic(held_.data(), other_logic_.data());
    for (int i = 0; i < count(run_.transitions); ++i) {
        const Transition& info = run_.transitions[i];
        if (info.trigger != Trigger::when || info.is_silent || run_.held[info.lasting_slot] != 0) continue;
        const int place = run_.surface_count() + i;
        if (other_logic_[place] != logic_[place] && active_.in_mode(info)) return true;
    }
    return false;
}

Ties::Outcome Ties::follow_side(int surface, int way, const Vector& rate, Vector& column) {
    if (changes_a_guard()) return Outcome::other;
    const Point other{run_.t, run_.y.data(), held_.data()};
    linearization_.move_to(other);
    linearization_.visit([this] { field_.rates(run_.t, run_.y.data(), other_rate_.data()); });
    const int states = run_.model.states;
    const double time_scale = tangents_.time_scale();
    const auto is_other = [&](const Vector& one, const Vector& two, double norm) {
        for (int i = 0; i < states; ++i)
            if (!(std::abs(one[i] - two[i]) <=
                  tie_agreement * (std::abs(one[i]) + tie_agreement * norm * tangents_.scales()[i] / time_scale)))
                return true;
        return false;
    };
    if (!run_.surfaces[surface].root_laws.empty() && rests_on(surface) && !is_other(rate, other_rate_, 1)) {
        // A root is zero on its corner, and beside it outweighs all that is linear.
        constexpr double beside = 1e-12;
        const double distance = way * beside / tangents_.norm(column.data());
        linearization_.visit([&] {
            for (int i = 0; i < states; ++i) run_.y[i] += distance * column[i];
            field_.rates(run_.t, run_.y.data(), other_rate_.data());
        });
    } else if (!is_other(rate, other_rate_, 1)) {
        // A kink counts only for as long as the run stays on it.
        if (!rests_on(surface)) return Outcome::same;
        linearization_.flow(column.data(), other_slope_.data());
        linearization_.move_to(run_.here());
        linearization_.flow(column.data(), slope_.data());
        return is_other(slope_, other_slope_, tangents_.norm(column.data())) || are_outputs_other(column.data())
                   ? Outcome::other
                   : Outcome::same;
    }
    linearization_.event_functions(column.data(), /*are_solved=*/false, slopes_.data());
    const double offset = slopes_[surface];
    add_scaled(other_rate_, -1, rate.data());
    equations_.slopes(other, 1, rate.data(), slopes_.data());
    const double own_rate = rests_on(surface) ? 0 : slopes_[surface];
    equations_.slopes(other, 0, other_rate_.data(), slopes_.data());
    const double lapse = -offset / (own_rate + slopes_[surface]);
    if (!(way * lapse > 0 && std::isfinite(lapse))) return Outcome::other;
    for (int i = 0; i < states; ++i) column[i] += lapse * other_rate_[i];
    return Outcome::led_back;
}

bool Ties::settle(int k, const Vector& rate) {
    double* column = tangents_[k];
    int moved = none;
    std::array outcomes{Outcome::same, Outcome::same};
    for (int side = 0; side < 2; ++side) {
        std::copy_n(column, columns_[side].size(), columns_[side].begin());
        const int surface = take_sides(run_.here(), column, 2 * side - 1);
        if (surface != none) outcomes[side] = follow_side(moved = surface, 2 * side - 1, rate, columns_[side]);
    }
    if (moved == none) return false;
    // A run lands on a root's corner only to the root of its tolerance, and so that much is left of a zero there.
    constexpr double left_of_a_landing = 1e-3;
    const auto distance = [&](const double* one, const Vector& other) {
        double largest = 0;
        for (int i = 0; i < run_.model.states; ++i)
            largest = worse(largest, std::abs(one[i] - other[i]) / tangents_.scales()[i]);
        return largest / tangents_.norm(column);
    };
    const Vector& result = columns_[outcomes[0] == Outcome::led_back ? 0 : 1];
    const bool has_landed = !run_.surfaces[moved].root_laws.empty() && contains(outcomes, Outcome::led_back) &&
                            distance(column, result) <= left_of_a_landing;
    if (has_landed ||
        (!contains(outcomes, Outcome::other) && distance(columns_[0].data(), columns_[1]) <= tie_agreement))
        std::copy_n(result.begin(), run_.model.states, column);
    else tangents_.lose(k, run_.t, concat("the run is on ", cite(run_.surfaces[moved]), ", whose two sides differ"));
    return true;
}

}  // namespace saltus::detail
