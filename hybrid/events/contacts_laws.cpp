// The laws of impact and of friction, for one group of contacts.

#include "hybrid/events/accumulation.hpp"
#include "hybrid/events/contacts.hpp"

namespace saltus::detail {

namespace {

/// A slip in a plane may stick once it is under this many times its blur.
constexpr double blurs_to_stick = 2;
/// A margin's slack, in the plays of its multiplier. Past it, the complementarity problem has no tie.
constexpr double plays_of_slack = 4;

}  // namespace

double Contacts::doubt_of(const Member& member, int row) const {
    if (row > info(member.index).slips) return 0;
    // What was held at rest is still so, even if a host has stopped the run inside a step.
    const ContactState& before = trials_[member.index].before;
    const bool was_held = before.is_closed && (row == 0 || !before.is_slipping);
    return problem_.rate_doubt(member.index, row, {time_doubt_, (was_held ? wide_ : narrow_).data()});
}

void Contacts::touch_bodies() {
    for (const int body : problem_.bodies()) {
        const Body& own = run_.model.constraints.bodies[body];
        for (const int i : own.velocities) scope_.touch(i);
        for (const int position : own.positions) scope_.touch(run_.model.constraints.positions[position].state);
    }
}

template <class Move>
void Contacts::adjust(Move move) {
    if (is_for_output_ || (!has_other_surfaces_ && run_.focus == nullptr)) return move();
    const auto move_and_touch = [&] {
        move();
        touch_bodies();
    };
    if (has_other_surfaces_) holds_.adjust(move_and_touch);
    else move_and_touch();
}

void Contacts::check_terms() const {
    for (const Member& member : problem_.members) {
        for (const auto term : {Constraint::restitution, Constraint::friction}) {
            const double value = problem_.term(member.index, term);
            if (!(value >= 0 && value < infinity))
                throw RunFailure(concat(term == Constraint::friction ? "the friction of " : "the restitution of ",
                                        cite(info(member.index)), " is ", value, ", but it must be zero or more"));
        }
        for (int row = 0; row <= info(member.index).slips; ++row)
            if (!std::isfinite(problem_.rate(member.index, row)))
                throw RunFailure(concat(cite(info(member.index)), " has no finite rate here, and so no direction"));
    }
}

void Contacts::fail_to_solve(Level level) {
    constexpr std::size_t most_named = 10;
    const auto has_friction = [this](const Member& member) {
        return member.state.is_closed && info(member.index).kind == Constraint::Kind::contact &&
               problem_.term(member.index, Constraint::friction) > 0 && member.state.is_slipping;
    };
    const bool is_paradox = level == Level::forces && std::ranges::any_of(problem_.members, has_friction);
    std::vector<std::string> names;
    for (const Member& member : problem_.members)
        if (names.size() < most_named && (is_paradox ? has_friction(member) : member.state.is_closed))
            names.push_back(cite(info(member.index)));
    throw RunFailure(concat("Saltus found no ", level == Level::forces ? "forces" : "impulses", " that agree with ",
                            joined(names, " and "),
                            is_paradox ? ": friction pulls the body in as it slides (Painlevé's paradox). Lower the "
                                         "friction, or give the contact some compliance"
                                       : ". They may crush a body, contradict one another, or jam by friction"));
}

void Contacts::close_gaps() {
    bool is_off = false;
    for (Member& member : problem_.members) {
        const Constraint& own = info(member.index);
        const double gap = own.has_gap() ? problem_.term(member.index, Constraint::level) : 0;
        member.state.is_closed |= own.kind != Constraint::Kind::contact || gap < 0;
        member.state.is_unloaded = false;
        is_off |= (own.is_joint() ? std::abs(gap) : -gap) > trials_[member.index].rounding;
    }
    if (!is_off) return;
    adjust([this] {
        if (!problem_.project_positions(run_.t, run_.y.data(), run_.held.data(), /*keeps_rank=*/false))
            fail_to_solve(Level::positions);
    });
}

// A closed contact is struck where its gap has a corner. It has one force, and so cannot rest on both faces.
void Contacts::check_corner(const Member& member) {
    // A run between two such impacts is lost in the gap's doubt if it is within so many of it.
    constexpr double reaches = 100;
    constexpr int endless = 100;
    const Trial& trial = trials_[member.index];
    if (!trial.before.is_closed || !has_jumped_) return;
    const bool is_faint = trial.approach * (run_.t - std::exchange(last_corner_, run_.t)) <= reaches * trial.reach;
    faint_corners_ = is_faint ? faint_corners_ + 1 : 0;
    if (faint_corners_ >= endless * count(states_))
        throw RunFailure(concat("the impacts of ", cite(info(member.index)),
                                " accumulate in a corner of its gap, where one force cannot hold the body. Give each "
                                "face a contact of its own"),
                         Status::zeno);
}

void Contacts::report_impact() {
    // Of the work in the largest impact. The faint ones of a collapse gain less, and to no effect.
    constexpr double least_gain = 1e-6;
    const auto is_driven = [this](const Member& member) {
        for (int row = 0; member.normal != none && row <= info(member.index).slips; ++row)
            if (problem_.is_driven(member.index, row, run_.y.data())) return true;
        return false;
    };
    const Constraint* first = nullptr;
    for (const Member& member : problem_.members) {
        if (trials_[member.index].approach == 0) continue;
        if (first == nullptr) first = &info(member.index);
        check_corner(member);
        if (run_.on_firing) run_.on_firing(count(run_.transitions) + member.index);
        run_.log(EventKind::transition, info(member.index).name);
    }
    const auto [gain, size] = problem_.work();
    largest_work_ = std::max(largest_work_, size);
    if (has_warned_ || first == nullptr || !run_.on_notice || gain <= least_gain * largest_work_ ||
        std::ranges::any_of(problem_.members, is_driven))
        return;
    has_warned_ = true;
    run_.on_notice(
        Notice::warning,
        concat("at t = ", rounded(run_.t), " the impact at ", cite(*first), " gains the energy ", rounded(gain, 3),
               ". Newton's law can, with friction or at several contacts at once, and does with a restitution over 1"));
}

// Whether the impact just solved turns back a contact that is leaving at a like speed, and has not yet got clear. Short
// of a coincidence, which is for the start to set up, that is an inelastic collapse. Its limit has every rate at zero.
bool Contacts::is_collapse() const {
    constexpr double like_speed = 1e-3;
    double approach = 0;
    double retreat = 0;
    for (const Member& member : problem_.members) {
        if (info(member.index).kind != Constraint::Kind::contact) continue;
        if (trials_[member.index].approach > 0 && problem_.term(member.index, Constraint::restitution) >= 1)
            return false;
        approach = std::max(approach, trials_[member.index].approach);
        const double rate = problem_.rate(member.index, 0);
        if (problem_.multiplier(member.normal).value > 0 && rate > member.doubts[0]) retreat = std::max(retreat, rate);
    }
    return run_.t > run_.settings.start && retreat > like_speed * approach;
}

// Returns whether there was an impact.
bool Contacts::strike() {
    bool is_due = false;
    for (Member& member : problem_.members) {
        const Constraint& own = info(member.index);
        member.doubts = {doubt_of(member, 0), doubt_of(member, 1), doubt_of(member, 2)};
        const double rate = problem_.rate(member.index, 0);
        if (!((own.is_joint() ? std::abs(rate) : -rate) > member.doubts[0])) continue;
        is_due = true;
        if (!own.is_joint()) trials_[member.index].approach = -rate;
        else if (run_.t == run_.settings.start && is_for_output_ &&
                 std::abs(rate) > problem_.rate_doubt(member.index, 0, {time_doubt_, wide_.data()}))
            throw BadStart(concat(own.has_gap() ? "the rate of the joint " : "the joint ", cite(own), " is off by ",
                                  rounded(std::abs(rate)), " at the start; give initial velocities that meet it"));
    }
    if (!is_due) return false;
    const auto solve = [this](bool is_plastic) {
        for (Member& member : problem_.members) {
            ContactState& state = member.state;
            const auto [x, y] = problem_.slip(member.index);
            const double speed = std::hypot(x, y);
            state.is_closed = true;
            state.is_unloaded = !info(member.index).is_joint() && problem_.rate(member.index, 0) > member.doubts[0];
            state.is_slipping = state.is_creeping = false;
            state.is_at_limit = speed > member.doubts[1] + member.doubts[2];
            if (state.is_at_limit) state.direction = {x / speed, y / speed};
            member.is_plastic = is_plastic;
        }
        return problem_.solve(Level::impulses);
    };
    // Between two walls that both touch there is no room for a rebound. Ever faster rattling ends as a plastic impact.
    if ((!solve(/*is_plastic=*/false) || is_collapse()) && !solve(/*is_plastic=*/true)) fail_to_solve(Level::impulses);
    if (!is_for_output_) report_impact();
    if (!is_for_output_ && run_.witness != nullptr) run_.witness->note_impact(problem_, /*ends_rebounds=*/false);
    problem_.add_response(run_.y.data());
    if (!is_for_output_) touch_bodies();
    boundary_.flow_changed();
    evaluate();
    return has_struck_ = true;
}

void Contacts::sort_by_rates(bool has_struck) {
    for (Member& member : problem_.members) {
        const Constraint& own = info(member.index);
        const ContactState& before = trials_[member.index].before;
        ContactState& state = member.state;
        const bool was_stopped = has_struck && member.along != none && !state.is_unloaded && !state.is_at_limit;
        const bool goes_on = !has_struck && before.is_closed;
        state.is_closed = own.kind != Constraint::Kind::contact || problem_.rate(member.index, 0) <= member.doubts[0];
        state.is_unloaded = goes_on && state.is_closed && before.is_unloaded;
        if (own.slips == 0) continue;

        const auto [x, y] = problem_.slip(member.index);
        const double speed = std::hypot(x, y);
        const Radii wide{time_doubt_, wide_.data()};
        state.blur =
            own.slips < 2 ? 0 : problem_.rate_doubt(member.index, 1, wide) + problem_.rate_doubt(member.index, 2, wide);
        // A locator that is not exact has stepped over the stop.
        const bool has_passed = goes_on && !has_jumped_ && before.is_slipping && !before.is_creeping &&
                                x * before.direction[0] + y * before.direction[1] <= 0;
        state.is_slipping =
            !was_stopped && !has_passed && speed > std::max(member.doubts[1], blurs_to_stick * state.blur);
        state.is_at_limit = goes_on && !state.is_slipping && before.is_at_limit;
        state.is_creeping = goes_on && state.is_slipping && before.is_creeping &&
                            !scope_.is_located(own.slip_margin(0)) && !scope_.is_located(own.slip_margin(1));
        if (state.is_slipping) state.direction = {x / speed, y / speed};
    }
}

// What counts as at rest is put at rest, by the impulses that a force would have given.
void Contacts::stop(bool ends_rebounds) {
    const auto is_moving = [this](const Member& member) {
        if (!member.state.is_closed) return false;
        const Radii last_digits{0, run_.y.data()};
        for (int row = 0; row <= (member.state.is_slipping ? 0 : info(member.index).slips); ++row)
            if (std::abs(problem_.rate(member.index, row)) >
                4 * epsilon * problem_.rate_doubt(member.index, row, last_digits))
                return true;
        return false;
    };
    if (std::ranges::none_of(problem_.members, is_moving)) return;
    if (!problem_.solve_free(Level::velocities, nullptr, /*keeps_rank=*/false)) fail_to_solve(Level::velocities);
    if (ends_rebounds && !is_for_output_ && run_.witness != nullptr) run_.witness->note_impact(problem_, ends_rebounds);
    adjust([this] { problem_.add_response(run_.y.data()); });
}

// With a pull a, a rebound at speed u flies for 2 u / a to the height u² / 2 a. Those that follow shrink as it has.
bool Contacts::end_rebounds() {
    bool has_ended = false;
    for (Member& member : problem_.members) {
        const double pull = -problem_.multiplier(member.normal).residual;
        if (member.state.is_closed || !(pull > 0)) continue;
        const Trial& trial = trials_[member.index];
        const double rebound = problem_.rate(member.index, 0);
        const double flight = 2 * rebound / pull;
        if (rebound * flight / 4 > trial.reach && flight > fading::clear_of_instant * run_.instant()) continue;
        has_ended = member.state.is_closed = true;
        if (rebound < (1 - fading::least_loss) * trial.approach && !member.state.is_logged_closed)
            member.state.lasts_from = run_.t + flight / (1 - rebound / trial.approach);
    }
    return has_ended;
}

// After a jump in the forces, the acceleration may no longer lie along the slip.
bool Contacts::ends_creep(Member& member) const {
    ContactState& state = member.state;
    if (!state.is_creeping || member.along == none) return false;
    const auto [x, y] = problem_.slip(member.index);
    const auto [cosine, sine] = state.direction;
    if (std::exchange(state.is_at_limit, false) && x * cosine + y * sine > 0 &&
        std::abs(y * cosine - x * sine) < state.blur)
        return false;
    state.is_creeping = false;
    state.direction = {x / std::hypot(x, y), y / std::hypot(x, y)};
    return true;
}

// One at a time, since the others may hold once it has only kinetic friction. The first is one that never stuck, or
// else the one whose margin has run out.
bool Contacts::break_one_loose() {
    Member* first = nullptr;
    const auto rank = [this](const Member& member) {
        const ContactState& before = trials_[member.index].before;
        return !before.is_closed || before.is_slipping ? 0
                                                       : (scope_.is_located(info(member.index).slip_margin()) ? 1 : 2);
    };
    for (Member& member : problem_.members) {
        if (member.along == none || member.is_breaking || member.state.is_slipping || !member.state.is_at_limit ||
            problem_.stays_at_rest(member.along) ||
            problem_.term(member.index, Constraint::static_friction) <=
                problem_.term(member.index, Constraint::friction))
            continue;
        if (first == nullptr || rank(member) < rank(*first)) first = &member;
    }
    return first != nullptr && (first->is_breaking = true);
}

void Contacts::press() {
    for (bool is_settled = false; !is_settled;) {
        if (!problem_.solve(Level::forces, flow_.data())) fail_to_solve(Level::forces);
        is_settled = !end_rebounds();
        if (!is_settled) {
            stop(/*ends_rebounds=*/true);
            evaluate();
            continue;
        }
        is_settled = !break_one_loose();
        for (Member& member : problem_.members) is_settled &= !ends_creep(member);
    }
    take_bounds();
}

void Contacts::take_bounds() {
    for (Member& member : problem_.members) {
        const Constraint& own = info(member.index);
        ContactState& state = member.state;
        const Multiplier& normal = problem_.multiplier(member.normal);
        slacks_[own.surface] = state.is_closed ? trials_[member.index].reach : 0;
        slacks_[own.force_margin()] = plays_of_slack * normal.play();
        if (state.is_unloaded && !problem_.stays_at_rest(member.normal)) state.is_closed = state.is_unloaded = false;
        if (member.along == none) continue;
        const Multiplier& along = problem_.multiplier(member.along);
        if (state.is_at_limit && !problem_.stays_at_rest(member.along)) {
            state.is_at_limit = false;
            state.is_slipping = true;
            state.is_creeping = own.slips > 1;
            has_begun_to_creep_ |= state.is_creeping;
            state.redundant_rows &= 1;
        }
        const double of_slip = own.slips > 1 ? state.blur / 4 : doubt_of(member, 1);
        for (int k = 0; k < own.slips; ++k)
            slacks_[own.slip_margin(k)] =
                state.is_slipping ? of_slip : plays_of_slack * (along.play() + along.coefficient * normal.play());
        if (state.is_creeping) slacks_[own.slip_margin(1)] = plays_of_slack * along.tolerance();
    }
}

}  // namespace saltus::detail
