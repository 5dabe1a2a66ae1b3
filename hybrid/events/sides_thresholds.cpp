// With each side goes the threshold at which the locator will report the surface again.

#include "hybrid/events/sides.hpp"

namespace saltus::detail {

namespace {

/// A slack stands this far above the doubt that it covers, and grows by as much each time that it raises a false alarm.
constexpr double slack_factor = 16;

constexpr double least_slack = std::numeric_limits<double>::min();

}  // namespace

// The flow pulls so hard that rounding alone gives the surface a rate. Its direction then says nothing.
bool Sides::is_stiff(int surface) {
    // An explicit method keeps the product of its step and the fastest rate under ten.
    constexpr double beyond_explicit = 1e3;
    return scope_[surface].arrival_blur > 0 &&
           boundary_.stiffness(surface) * run_.workplace.time_scale > beyond_explicit;
}

// How far a value may fall back before that counts. One that leaves at first order needs nothing. A switch gets as
// little as can be, since a stiff branch could keep it within a wider slack for good. Each false alarm widens it.
bool Sides::set(int surface, Direction direction) {
    const SurfaceRecord& record = scope_[surface];
    const bool stays = direction.sign == record.side_on_arrival && record.role_before != 0 && !record.has_jumped;
    const bool is_guard = (record.role & Role::guards) != 0;
    const bool was_false_alarm = stays && record.is_located && !(is_guard && direction.order == 1);
    if (direction.order == 1 && !was_false_alarm) return set(surface, direction, 0);
    const bool is_blurred = is_guard || record.was_held || active_.is_held(surface);
    const double value = boundary_.value(surface);
    double least = is_blurred && direction.order != 1 && !is_stiff(surface)
                       ? boundary_.doubt(surface, Precision::narrow)
                       : slack_factor * boundary_.doubt(surface, Precision::rounding);
    // A rate that counts as zero may still point back, for an instant at least.
    if (const double rate = boundary_.rate(surface); direction.order > 1 && direction.sign * rate < 0)
        least += slack_factor * std::max(direction.setback, std::abs(rate) * run_.instant());
    least = std::max(least, least_slack);
    double slack = least + (direction.sign * value > 0 ? 0 : std::abs(value));
    const Threshold& old = functions_.threshold(surface);
    if (stays) slack = std::max(slack, old.slack);
    if (was_false_alarm) {
        // Beyond the run's error no alarm is false, and to overlook it would hide a wrong side.
        const double wider = slack_factor * std::max({-old.level, std::abs(record.anchor), boundary_.doubt(surface)});
        slack = std::max(slack, std::min(wider, 2 * boundary_.doubt(surface, Precision::run)));
    }
    const bool changed = set(surface, direction, slack);
    if (!is_blurred && direction.sign != 0) functions_.threshold(surface).lasting = least;
    return changed;
}

// Within its slack a root law is closed, so that must stay far under the tolerance. An equation gets no more than its
// rounding, since a wrong branch can multiply that by 1e12. Each time that a value falls through its slack, that grows.
double Sides::slack_of_kink(int surface, int side) {
    constexpr double share_for_root = 1e-2;
    constexpr double share_for_equation = 1e-9;  // stands in for rounding where everything is zero
    constexpr double growth = 2;
    const SurfaceRecord& record = scope_[surface];
    const double narrow = boundary_.doubt(surface, Precision::narrow);
    const double least = narrow * (run_.surfaces[surface].root_laws.empty() &&
                                           (is_followed(surface) || !run_.surfaces[surface].bends_equations)
                                       ? share_for_equation
                                       : share_for_root);
    const double old = record.is_located || side == record.side_on_arrival ? functions_.threshold(surface).slack : 0;
    return std::max({least + slack_factor * boundary_.doubt(surface, Precision::rounding),
                     std::min(record.is_located ? growth * old : old, growth * narrow), least_slack});
}

bool Sides::set(int surface, Direction direction, double slack) {
    const Surface& info = run_.surfaces[surface];
    const Reading value = boundary_.read_value(surface);
    Threshold& threshold = functions_.threshold(surface);
    writer_.perform(
        [&threshold, side = direction.sign, slack](double now) {
            threshold = {std::min(0.0, side * now) - slack, slack};
        },
        value);
    if (direction.sign == 0 || slack > 0) writer_.spoil();
    if (direction.sign == 0) {
        // A crossing counts however small it is, unless rounding would then decide which side of an impact is free,
        // or the small errors of a hold could be its cause.
        const bool is_exact = info.kind == Surface::Kind::crossing && !info.is_struck && !active_.is_held(surface) &&
                              !boundary_.is_adjusted(surface);
        threshold.level = -std::max(is_exact ? 0 : slack, 2 * std::abs(value.value));
    }
    if (slack > 0) scope_.note_lingering(surface);
    scope_[surface].decided_in = scope_.epoch();
    if (run_.held[info.slot] == direction.sign) return false;
    assign(surface, direction.sign);
    return true;
}

void Sides::publish_margins() {
    const Vector* margins = nullptr;
    for (const int j : scope_.surfaces()) {
        if (!active_.leads(j)) continue;
        if (margins == nullptr) margins = &functions_.sample(run_.t, run_.y.data());
        const int entry = functions_.release_entry(j);
        Threshold& threshold = functions_.threshold(entry);
        const double margin = (*margins)[entry];
        double slack = std::max({2 * field_.multiplier(j).play(), threshold.slack, least_slack});
        const double widest = active_.owner(j)->is_contact() ? infinity : near_its_bound;
        if (scope_[j].is_margin_located)
            slack = std::max(slack, std::min(slack_factor * std::max(threshold.slack, -margin), widest));
        threshold = {std::min(0.0, margin) - slack, slack};
        functions_.watch(entry, 1);
    }
}

void Sides::publish() {
    for (const int j : scope_.surfaces()) {
        const Surface& info = run_.surfaces[j];
        if (info.is_of_constraint()) continue;
        const int role = scope_[j].role;
        // Sides that only steer follow their values at each corner by themselves.
        const bool is_watched = field_.is_blended(j) ? (role & Role::guards) != 0 : role != 0 && info.moves;
        const int side = info.kind == Surface::Kind::stair ? 0 : run_.side(j);
        if (is_watched && !active_.leads(j)) writer_.perform([this, j, side] { functions_.watch(j, side); });
        else writer_.perform([this, j] { functions_.ignore(j); });
        functions_.ignore(functions_.release_entry(j));
    }
    writer_.perform([this] { functions_.crossings().clear(); });
    if (!active_.empty()) publish_margins();
}

}  // namespace saltus::detail
