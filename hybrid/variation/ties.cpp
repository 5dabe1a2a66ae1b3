#include "hybrid/variation/ties.hpp"

namespace saltus::detail {

namespace {

/// Of a rate or a column. The two sides of a tie agree if they do so to this share.
constexpr double tie_agreement = 1e-6;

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

bool Ties::find(std::span<const Crossing> crossings) {
    constexpr double rounding = 4 * epsilon;
    tied_.clear();
    bool is_measured = false;
    for (int j = 0; j < run_.surface_count(); ++j) {
        const Surface& info = run_.surfaces[j];
        if (info.kind != Surface::Kind::comparison || info.is_solved || instant_.role(j) == 0 || active_.is_held(j) ||
            std::ranges::find(crossings, j, &Crossing::entry) != crossings.end() || field_.is_blended(j))
            continue;
        if (!std::exchange(is_measured, true)) {
            for (int i = 0; i < count(box_); ++i) box_[i] = rounding * std::abs(run_.y[i]);
            equations_.spread(run_.here(), {run_.instant(), box_.data()}, spread_.data());
        }
        if (run_.side(j) == 0 || std::abs(spread_[j]) <= finite_or_zero(spread_[run_.surface_count() + j]))
            tied_.push_back(j);
    }
    return !tied_.empty();
}

// Puts in `held_` the sides of a short move along the column, or against it. Returns the first that this changes.
int Ties::take_sides(double* column, int way) {
    held_ = run_.held;
    int first = none;
    bool is_known = false;
    for (const int j : tied_) {
        if (!std::exchange(is_known, true)) {
            linearization_.move_to({run_.t, run_.y.data(), held_.data()});
            linearization_.event_functions(column, /*are_solved=*/false, slopes_.data());
        }
        const int side = way * sign_of(slopes_[j]);
        if (side == run_.side(j) || !linearization_.is_moved(j, slopes_[j], column)) continue;
        held_[run_.surfaces[j].slot] = side;
        is_known = !run_.surfaces[j].nested;
        if (first == none) first = j;
    }
    return first;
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

// Returns false if the run would differ on that side by more than the move.
bool Ties::follow_side(int surface, int way, const Vector& rate, Vector& column) {
    if (changes_a_guard()) return false;
    const Point other{run_.t, run_.y.data(), held_.data()};
    linearization_.move_to(other);
    linearization_.visit([this] { field_.rates(run_.t, run_.y.data(), other_rate_.data()); });
    const int states = run_.model.states;
    const double time_scale = run_.workplace.time_scale;
    const auto is_other = [&](const Vector& one, const Vector& two, double norm) {
        for (int i = 0; i < states; ++i)
            if (!(std::abs(one[i] - two[i]) <=
                  tie_agreement * (std::abs(one[i]) + tie_agreement * norm * tangents_.scales()[i] / time_scale)))
                return true;
        return false;
    };
    if (!run_.surfaces[surface].root_laws.empty() && run_.side(surface) == 0 && !is_other(rate, other_rate_, 1)) {
        // A root is zero on its corner, and beside it outweighs all that is linear.
        constexpr double beside = 1e-12;
        const double distance = way * beside / tangents_.norm(column.data());
        linearization_.visit([&] {
            for (int i = 0; i < states; ++i) run_.y[i] += distance * column[i];
            field_.rates(run_.t, run_.y.data(), other_rate_.data());
        });
    } else if (!is_other(rate, other_rate_, 1)) {
        // A kink counts only for as long as the run stays on it.
        if (run_.side(surface) != 0) return true;
        linearization_.flow(column.data(), other_slope_.data());
        linearization_.move_to(run_.here());
        linearization_.flow(column.data(), slope_.data());
        return !is_other(slope_, other_slope_, tangents_.norm(column.data()));
    }
    linearization_.event_functions(column.data(), /*are_solved=*/false, slopes_.data());
    const double offset = slopes_[surface];
    add_scaled(other_rate_, -1, rate.data());
    equations_.slopes(other, 1, rate.data(), slopes_.data());
    const double own_rate = run_.side(surface) != 0 ? slopes_[surface] : 0;
    equations_.slopes(other, 0, other_rate_.data(), slopes_.data());
    const double lapse = -offset / (own_rate + slopes_[surface]);
    if (!(way * lapse > 0 && std::isfinite(lapse))) return false;
    for (int i = 0; i < states; ++i) column[i] += lapse * other_rate_[i];
    return true;
}

bool Ties::settle(int k, const Vector& rate) {
    double* column = tangents_[k];
    int moved = none;
    bool agrees = true;
    for (const int way : {-1, 1}) {
        Vector& own = columns_[way > 0 ? 1 : 0];
        std::copy_n(column, own.size(), own.begin());
        const int surface = take_sides(column, way);
        if (surface == none) continue;
        moved = surface;
        agrees = agrees && follow_side(surface, way, rate, own);
    }
    if (moved == none) return false;
    const double norm = tangents_.norm(column);
    for (const int input : tangents_.inputs()) columns_[0][input] -= columns_[1][input];
    if (agrees && tangents_.norm(columns_[0].data()) <= tie_agreement * norm)
        std::copy_n(columns_[1].begin(), run_.model.states, column);
    else tangents_.lose(k, run_.t, concat("the run is on ", cite(run_.surfaces[moved]), ", whose two sides differ"));
    return true;
}

}  // namespace saltus::detail
