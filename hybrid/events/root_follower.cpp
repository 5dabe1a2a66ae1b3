#include "hybrid/events/root_follower.hpp"

#include "hybrid/motion/active_set.hpp"

namespace saltus::detail {

namespace {

/// After so many turns on the spot, the two branches may disagree by the rounding of the solution alone.
constexpr int turns_to_doubt = 2;

/// Of the largest entry of y: what solving may leave in any other. A fold is found as much later as this is wider.
constexpr double solving_error = 256 * epsilon;

}  // namespace

RootFollower::RootFollower(Run& run, PlainFlow& flow) : run_(run), flow_(flow) {
    if (run.model.unknowns == 0) return;
    surfaces_.reserve(run.surfaces.size());
    turns_.resize(run.surfaces.size());
    may_rest_.resize(run.surfaces.size());
    held_ = run.held;
    for (Vector* state : {&y_, &from_, &aim_, &heading_, &origin_, &line_, &box_}) state->resize(run.y.size());
    for (Vector* values : {&before_, &after_}) values->resize(2 * run.surfaces.size());
}

void RootFollower::measure(Tolerance reach, double most, Vector& out) {
    if (surfaces_.empty()) return;
    for (int i = 0; i < count(y_); ++i) box_[i] = std::min(reach.at(y_[i]), most);
    run_.equations->spread({t_, y_.data(), held_.data()}, {0, box_.data()}, out.data());
}

/// How far a value is on the wrong side.
double RootFollower::excess(int surface, const Vector& values) const {
    return side(surface) != 0 ? -side(surface) * values[surface] : std::abs(values[surface]);
}

void RootFollower::measure_doubts() {
    double largest = 0;
    for (const double value : y_) largest = std::max(largest, std::abs(value));
    measure(narrow_tolerance(run_.settings.tolerance), is_lenient_ ? infinity : solving_error * largest, before_);
}

void RootFollower::take_sides_of_guess() {
    for (int round = 0, changed = 1; changed > 0 && round <= count(surfaces_); ++round) {
        measure(narrow_tolerance(run_.settings.tolerance), infinity, before_);
        changed = 0;
        for (const int j : surfaces_)
            if (excess(j, before_) > before_[run_.surface_count() + j])
                changed += follow_value(run_.surfaces[j], before_[j], held_.data()) ? 1 : 0;
    }
}

// Each takes the side that one and the same slight move would give it, so together they make a true branch.
void RootFollower::leave_zeros() {
    const auto must_leave = [this](int j) { return side(j) == 0 && may_rest_[j] == 0; };
    for (int i = 0; i < count(box_); ++i) box_[i] = scatter(i, 0);
    for (const int j : surfaces_) {
        if (!must_leave(j)) continue;
        run_.equations->slopes({t_, y_.data(), held_.data()}, 0, box_.data(), after_.data());
        held_[run_.surfaces[j].slot] = after_[j] < 0 ? -1 : 1;
    }
}

/// Of the last move. Infinite if that ends on the surface's own side.
double RootFollower::share_to_corner(int surface) const {
    const int doubt = run_.surface_count() + surface;
    const double beyond = excess(surface, after_);
    if (!(beyond > (turns_[surface] < turns_to_doubt ? after_ : before_)[doubt])) return infinity;
    const double room = -excess(surface, before_);
    return room > after_[doubt] ? room / (room + beyond) : 0;
}

// Returns false at a fold.
bool RootFollower::turn_at(double share) {
    // One surface that is written in two ways is met twice, with different rounding.
    constexpr double together = 1 + 1e-9;
    const int most_turns = 2 * turns_to_doubt + 2 * count(surfaces_);
    for (int i = 0; i < count(y_); ++i) {
        heading_[i] = std::exchange(aim_[i], y_[i]) - y_[i];
        y_[i] = from_[i] + share * (y_[i] - from_[i]);
    }
    for (const int j : surfaces_) {
        if (!(share_to_corner(j) <= together * share)) continue;
        turns_[j] += -excess(j, before_) > before_[run_.surface_count() + j] ? 0 : 1;
        held_[run_.surfaces[j].slot] = sign_of(after_[j]);
        if (turns_[j] > most_turns) fold_ = j;
        if (turns_[j] > turns_to_doubt) break;
    }
    return fold_ == none;
}

bool RootFollower::walk() {
    constexpr Tolerance rounding{0, 2 * epsilon};
    constexpr int moves_a_corner = 20;
    fold_ = none;
    take_sides_of_guess();
    leave_zeros();
    for (const int j : surfaces_) turns_[j] = 0;
    aim_ = y_;
    for (int move = 0; move < PlainFlow::most_iterations + moves_a_corner * count(surfaces_); ++move) {
        from_ = y_;
        measure_doubts();
        const PlainFlow::Progress progress = flow_.iterate(t_, y_.data(), held_.data());
        if (progress == PlainFlow::Progress::failed) return false;
        measure(rounding, infinity, after_);
        double share = infinity;
        for (const int j : surfaces_) share = std::min(share, share_to_corner(j));
        if (share == infinity ? progress == PlainFlow::Progress::solved : !turn_at(share)) return fold_ == none;
    }
    return false;
}

/// The unknown in which two states differ most, for its tolerance.
int RootFollower::furthest(const Vector& one, const Vector& other) const {
    const auto distance = [&](int i) { return std::abs(one[i] - other[i]) / run_.settings.tolerance.at(origin_[i]); };
    int found = run_.model.states;
    for (int i = found + 1; i < count(one); ++i)
        if (distance(i) > distance(found)) found = i;
    return found;
}

// From `origin_`, both ways along `line_`. The root that it finds first is then among the nearest.
bool RootFollower::search() {
    // Of the unknown that moves most. Nearer than that, the walk has been already.
    constexpr double first_share = 1e-4;
    // They reach from an atol of 1e-12 to beyond 1e12.
    constexpr int doublings = 80;
    std::ranges::fill(box_, 0);
    const int lead = furthest(line_, box_);
    const double distance = (first_share * std::abs(origin_[lead]) + run_.settings.tolerance.absolute) / line_[lead];
    for (int rung = 0; rung < 2 * doublings && std::isfinite(distance); ++rung) {
        y_ = origin_;
        for (int i = run_.model.states; i < count(y_); ++i)
            y_[i] += std::ldexp(rung % 2 == 0 ? distance : -distance, rung / 2) * line_[i];
        held_ = run_.held;
        if (walk()) return true;
    }
    return false;
}

// With no other root, what seemed a fold may be the rounding of equations that are badly conditioned.
bool RootFollower::walk_leniently() {
    y_ = run_.y;
    held_ = run_.held;
    is_lenient_ = true;
    has_jumped_ = !walk();
    is_lenient_ = false;
    return !has_jumped_;
}

bool RootFollower::try_guesses() {
    for (int attempt = 0; attempt < PlainFlow::guesses; ++attempt) {
        flow_.guess(attempt, y_.data());
        held_ = run_.held;
        if (walk()) return true;
    }
    // A guess on a flat branch says nothing of where the root is.
    flow_.guess(0, y_.data());
    origin_ = y_;
    for (int i = 0; i < count(line_); ++i) line_[i] = std::abs(scatter(i, 0));
    return !surfaces_.empty() && search();
}

void RootFollower::fail(int fold) {
    if (fold != none)
        throw RunFailure(concat("the root of the algebraic equations ends at the corner ", cite(run_.surfaces[fold]),
                                ", and Saltus found no other. If the unknown has a lag, make it a state"));
    y_ = run_.y;
    flow_.guess(0, y_.data());
    held_ = run_.held;
    take_sides_of_guess();
    flow_.explain_failure({t_, y_.data(), held_.data()});
}

void RootFollower::solve() {
    t_ = run_.t;
    y_ = run_.y;
    held_ = run_.held;
    has_jumped_ = !walk();
    const int fold = fold_;
    origin_ = y_;
    line_ = heading_;
    if (has_jumped_ && !(fold != none && (search() || walk_leniently())) && !try_guesses()) fail(fold);
    run_.y = y_;
}

void RootFollower::look_ahead(double h, const double* rate) {
    t_ = std::min(run_.t + h, run_.settings.stop);
    y_ = run_.y;
    for (int i = 0; i < run_.model.states; ++i) y_[i] += (t_ - run_.t) * rate[i];
    held_ = run_.held;
}

void RootFollower::leave_fold(int surface, const double* rate) {
    // Long enough for the states to move by far more than their rounding, and too short for their rates to change.
    constexpr double share_of_step = 1e-6;
    look_ahead(share_of_step * run_.workplace.time_scale + step_limits::shortest_chosen * run_.instant(), rate);
    if (!walk() && fold_ == surface) {
        origin_ = y_;
        line_ = heading_;
        if (!search() && !try_guesses()) fail(surface);
        std::copy(y_.begin() + run_.model.states, y_.end(), run_.y.begin() + run_.model.states);
    }
    solve();
}

int RootFollower::pass_fold(const double* rate, bool moves) {
    // The fold is as far ahead as the states are off, in tolerances, and so is sought a little further at each try.
    constexpr double most_tolerances = 30;
    constexpr double most_of_span = 1e-6;
    constexpr double growth = 8;
    // At a pole the steps give up within so many instants, and its other side is as near as the rate takes it in those.
    constexpr double instants_to_a_pole = 1e4;
    // Of its size: a root that has moved less has not ended.
    constexpr double least_jump = 1e-2;
    const Settings& settings = run_.settings;
    const int states = run_.model.states;
    const double speed =
        error_norm(settings.tolerance, {rate, static_cast<std::size_t>(states)}, run_.y.data(), run_.y.data());
    const auto jumper = [&] {
        const int i = furthest(y_, origin_);
        const double least = least_jump * std::abs(origin_[i]) + settings.tolerance.absolute +
                             instants_to_a_pole * run_.instant() * std::abs(rate[i]);
        return std::abs(y_[i] - origin_[i]) > least ? i : none;
    };
    for (double h = step_limits::shortest_chosen * run_.instant() + step_limits::vanishing * settings.span;
         h * speed < most_tolerances && h < most_of_span * settings.span; h *= growth) {
        look_ahead(h, rate);
        origin_ = y_;
        if (walk() && jumper() == none) continue;
        // Near a fold, the unknowns run along the direction in which the equations are singular.
        line_.assign(rate, rate + line_.size());
        const int i = search() ? jumper() : none;
        if (i != none && moves) {
            run_.t = t_;
            run_.y = y_;
        }
        return i;
    }
    return none;
}

}  // namespace saltus::detail
