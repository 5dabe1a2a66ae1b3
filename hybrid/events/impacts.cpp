#include "hybrid/events/impacts.hpp"

namespace saltus::detail {

namespace {

/// A speed that a contact passes on can grow by this much, through a light neighbour.
constexpr double room_for_neighbours = 4;

}  // namespace

Impacts::Impacts(Run& run, Field& field, ActiveSet& active, Boundary& boundary, Directions& directions, Scope& scope,
                 Logic& logic, Holds& holds)
    : run_(run),
      field_(field),
      active_(active),
      boundary_(boundary),
      writer_(boundary.writer()),
      directions_(directions),
      scope_(scope),
      logic_(logic),
      holds_(holds),
      records_(run.transitions.size()),
      direction_(run.y) {
    strikes_.reserve(run.surface_count());
}

void Impacts::begin() { std::ranges::fill(records_, Record{}); }

double Impacts::pull(int surface, int outward) {
    const Point at = run_.seeing(surface, 2);
    return -outward * field_.calculus().slope(surface, 1, at, 1, boundary_.flow());
}

// `crosses` does not say which side is free. It is the one that the body came from, or else the one that it is pulled
// away from, or else the positive one.
int Impacts::free_side(int transition) {
    const Transition& info = run_.transitions[transition];
    if (info.trigger != Trigger::crosses) return info.trigger == Trigger::falls ? 1 : -1;
    const int j = info.surfaces.front();
    if (scope_[j].side_on_arrival != 0) return scope_[j].side_on_arrival;
    writer_.spoil();
    if (records_[transition].outward != 0) return records_[transition].outward;
    return free_side_by_pull(j) < 0 ? -1 : 1;
}

// A pull that would not show in the rate by the end of the run is rounding error.
int Impacts::free_side_by_pull(int surface) {
    const double pulled = pull(surface, 1);
    return std::abs(pulled) * run_.settings.span > boundary_.rate_doubt(surface, Precision::narrow) ? sign_of(pulled)
                                                                                                    : 0;
}

inline int Impacts::inward_side(int transition, int surface) {
    const Transition& info = run_.transitions[transition];
    if (info.is_crossing() && surface == info.surfaces.front()) return -free_side(transition);
    if (run_.side(surface) != 0) return run_.side(surface);
    const auto holds_on = [&](int side) {
        return logic_.would_hold(transition, [&](double* held) { held[run_.surfaces[surface].slot] = side; }) ? 1 : 0;
    };
    return holds_on(1) - holds_on(-1);
}

// Errors in its place or its speed may have left a body a little inside. Its test of the speed then fires in vain.
// The speed that faded impacts leave to their neighbours is such an error.
bool Impacts::has_sunk(int transition, int surface) {
    const double left_over = room_for_neighbours * fading::shrunk * records_[transition].fastest;
    const double drift =
        (boundary_.rate_doubt(surface, Precision::narrow) + left_over) * (run_.t - run_.settings.start);
    return std::abs(boundary_.value(surface)) <= boundary_.doubt(surface, Precision::run) + drift;
}

const std::vector<Impacts::Strike>& Impacts::find_strikes(int transition, bool is_repeat) {
    strikes_.clear();
    for (const int j : run_.transitions[transition].surfaces) {
        const Surface& surface = run_.surfaces[j];
        if (scope_[j].role == 0 || !surface.moves || surface.kind == Surface::Kind::stair || active_.is_held(j) ||
            !(scope_.is_on_boundary(j) ||
              (is_repeat && run_.transitions[transition].can_strike() && has_sunk(transition, j))))
            continue;
        const SurfaceRecord& record = scope_.include(j);
        const bool needs_rate =
            run_.transitions[transition].can_strike() && (scope_.is_disturbed() || !record.is_located);
        if (const int inward = inward_side(transition, j))
            strikes_.push_back({j, -inward, needs_rate ? boundary_.read_rate(j) : record.arrival_rate});
    }
    return strikes_;
}

// With a pull a and a restitution e, a rebound at speed u flies for 2 u / a to the height u² / 2 a, and all that
// follow it take 1 / (1 - e) times as long. Infinite if the rebound is worth following.
double Impacts::time_to_rest(const Strike& strike, double rebound, bool has_faded) {
    const int j = strike.surface;
    const double pulled = pull(j, strike.outward);
    if (!(pulled > 0)) return infinity;
    const double flight = 2 * rebound / pulled;
    const double height = rebound * flight / 4;
    const double noise = std::max(boundary_.doubt(j, Precision::rounding), std::abs(boundary_.value(j)));
    const bool is_small = height <= fading::share_of_tolerance * boundary_.doubt(j, Precision::tolerance);
    const bool is_lost = height <= fading::lost_in_noise * boundary_.doubt(j, Precision::rounding) ||
                         flight <= fading::clear_of_instant * run_.instant();
    if (!is_lost && !(is_small && (has_faded || height <= fading::clear_of_noise * noise))) return infinity;
    return rebound < (1 - fading::least_loss) * strike.speed() ? flight / (1 - rebound / strike.speed()) : flight;
}

// The small speed that is left goes as in a plastic impact. It is passed on to neighbours, which need not mind it.
void Impacts::stop_on(const Hold& contact) {
    const double rebound = contact.outward * boundary_.rate(contact.surface);
    holds_.adjust([&] {
        for (const int i : run_.transitions[contact.impact].written) {
            if (rebound * direction_[i] == 0) continue;
            boundary_.widen(i, room_for_neighbours * std::abs(rebound * direction_[i]));
            run_.y[i] -= rebound * direction_[i];
            scope_.touch(i);
        }
    });
    scope_.put_on_boundary(contact.surface);
    holds_.propose(contact);
    scope_.disturb();
}

// So far above the thresholds in `judge` that it needs no closer look.
inline bool Impacts::rebounds_plainly(const Record& record, double speed, double rebound, double doubt) const {
    constexpr double plainly = 1e3;
    const double gap = run_.t - record.last_time;
    return rebound > plainly * (fading::shrunk * std::max(record.fastest, speed)) && gap > plainly * run_.instant() &&
           rebound * std::min(gap, run_.workplace.time_scale) > plainly * fading::clear_of_noise * doubt;
}

Impacts::Outcome Impacts::judge(int transition, const Strike& strike) {
    const int j = strike.surface;
    const int outward = strike.outward;
    if (scope_.has_jumped(j) && !boundary_.is_zero(j)) return Outcome::no_impact;
    Record& record = records_[transition];
    const auto note = [this, &record, outward](double before) {
        record.fastest = std::max(record.fastest, std::abs(before));
        record.last_time = run_.t;
        record.outward = outward;
    };
    const auto is_plain = [this, &record, outward](double before, double after, double doubt) {
        return rebounds_plainly(record, std::abs(before), outward * after, doubt);
    };
    const Reading after = boundary_.read_rate(j);
    if (writer_.decide(is_plain, strike.rate, after, boundary_.read_doubt(j))) {
        writer_.perform(note, strike.rate);
        return Outcome::rebounds;
    }
    const double rebound = outward * after.value;
    const double faded = fading::shrunk * std::max(record.fastest, strike.speed());
    const double doubt = std::max(boundary_.rate_doubt(j, Precision::narrow),
                                  (1 - least_impact_gain) * strike.speed() * (rebound < 0 ? 1 : 0));
    if (!(rebound >= -doubt)) return Outcome::no_impact;
    Hold contact{.surface = j, .impact = transition, .outward = strike.outward};
    if (!(field_.impact_law().jump_direction(contact, run_.seeing_transition(contact.impact), direction_.data(),
                                             /*by_value=*/true) >= least_impact_gain))
        return Outcome::no_impact;
    note(strike.speed());
    const double left = rebound <= doubt ? 0 : time_to_rest(strike, rebound, rebound <= faded);
    if (left == infinity) return Outcome::rebounds;
    contact.zeno_time = run_.t + left;
    stop_on(contact);
    return Outcome::stays;
}

bool Impacts::is_heading_in(int transition) {
    const Transition& info = run_.transitions[transition];
    const int j = info.surfaces.front();
    if (!keeps_mode(info) || holds_.has_released(j)) return false;
    const Direction direction = directions_.of(j);
    if (direction.sign == 0) return false;
    const int outward = free_side(transition);
    if (direction.sign != -outward) return false;
    if (!field_.impact_law().is_impact({.surface = j, .impact = transition, .outward = outward},
                                       run_.seeing_transition(transition), boundary_.rate(j)))
        return false;
    const bool is_guess = info.trigger == Trigger::crosses && scope_[j].side_on_arrival == 0 &&
                          records_[transition].outward == 0 && free_side_by_pull(j) == 0;
    if (is_guess && run_.on_notice)
        run_.on_notice(Notice::warning,
                       concat("at t = ", run_.settings.shown(run_.t), ", the impact ", cite(info),
                              " starts on its surface, and `crosses` does not say which side is free. Saltus "
                              "takes the positive side. To choose, write `falls` or `rises`"));
    return true;
}

bool Impacts::has_been_turned(int transition) {
    const Transition& info = run_.transitions[transition];
    const int j = info.surfaces.front();
    if (!scope_.is_disturbed() || !info.can_strike() || !keeps_mode(info) || !scope_.is_on_boundary(j)) return false;
    const Hold contact{.surface = j, .impact = transition, .outward = free_side(transition)};
    return (active_.is_held(j) || directions_.of(j).sign == contact.outward) &&
           field_.impact_law().jump_direction(contact, run_.seeing_transition(contact.impact), direction_.data(),
                                              /*by_value=*/true) >= least_impact_gain;
}

bool Impacts::propose_rest(const Accumulation::Source& source, const Accumulation::Source* partner) {
    Hold contact{.surface = source.surface, .impact = source.transition, .outward = -source.side};
    if (partner != nullptr) {
        contact.partner = partner->transition;
        contact.partner_surface = partner->surface;
        contact.partner_outward = -partner->side;
    }
    if (!(field_.impact_law().jump_direction(contact, run_.seeing_transition(contact.impact), direction_.data(),
                                             /*by_value=*/true) > 1 - least_impact_gain))
        return false;
    stop_on(contact);
    return true;
}

// With no force there are no further impacts.
bool Impacts::is_pressed(const Hold& hold) {
    if (!hold.is_contact() || !hold.acts() || hold.partner != none) return false;
    const Multiplier& force = field_.multiplier(hold.surface);
    return force.value > force.play();
}

bool Impacts::take_resets_to_limits() {
    bool has_multipliers = false;
    bool moved = false;
    for (int position = 0; position < scope_.surfaces().size(); ++position) {
        const Hold* hold = active_.owner(scope_.surfaces()[position]);
        if (hold == nullptr || !hold->is_contact() || hold->surface != scope_.surfaces()[position]) continue;
        if (!std::exchange(has_multipliers, true)) field_.find_multipliers(run_.t, run_.y.data());
        if (!is_pressed(*hold) || field_.impact_law().repeat_forever(hold->impact, /*changes_run=*/true) == none)
            continue;
        for (const int target : run_.transitions[hold->impact].targets) scope_.touch(target);
        moved = true;
    }
    if (moved) scope_.disturb();
    return moved;
}

void Impacts::check_contacts() {
    active_.for_holds_in_view([this](const Hold& hold) {
        const int state =
            is_pressed(hold) ? field_.impact_law().repeat_forever(hold.impact, /*changes_run=*/false) : none;
        if (state == none || state >= run_.model.size()) return;
        const Transition& impact = run_.transitions[hold.impact];
        throw RunFailure(
            concat("the impacts of ", cite(impact), " have accumulated, but its reset also holds back ",
                   in_quotes(run_.model.y_names[state]),
                   ", which the flow now moves. Lasting contact cannot say what happens to it: declare zeno = \"mode\" "
                   "with a mode that does"),
            Status::zeno);
    });
}

void Impacts::persist(Archive& archive) {
    for (Record& record : records_) {
        archive(record.fastest, record.last_time, record.reference_speed);
        archive.index(record.outward, -1, 2);
    }
}

}  // namespace saltus::detail
