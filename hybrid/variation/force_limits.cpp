#include "hybrid/variation/force_limits.hpp"

namespace saltus::detail {

namespace {

/// A margin along the step, against time.
class MarginCurve final : public Curve {
public:
    MarginCurve(EventFunctions& functions, int entry, const Segment& path)
        : functions_(functions), entry_(entry), path_(path) {}

    // The first answer is cut from what the search for a crossing has seen, and so most legs cost next to nothing.
    Enclosure enclose(double from, double to) override {
        // Of the step. A time does not give back its theta to the bit.
        constexpr double leeway = 1e-6;
        const double first = path_.theta_at(from);
        const double last = path_.theta_at(to);
        if (functions_.sketches.empty()) return shape(first, last);
        EventFunctions::Sketch& sketch = functions_.sketches[entry_];
        const double end = std::exchange(sketch.to, 0);
        if (end == 0 || first < sketch.from - leeway || last > end + leeway || std::isnan(sketch.piece.c[0]))
            return shape(first, last);
        const double width = end - sketch.from;
        if (last - first < width)
            sketch.piece.recentre((first + last - sketch.from - end) / width, (last - first) / width);
        return sketch.piece;
    }

private:
    // A margin that is near its level may come back as a mere bound. With none to keep, it comes as it is.
    Enclosure shape(double first, double last) {
        const double level = std::exchange(functions_.threshold(entry_).level, infinity);
        const Enclosure piece = functions_.enclose(entry_, path_, first, last);
        functions_.threshold(entry_).level = level;
        return piece;
    }

    EventFunctions& functions_;
    int entry_;
    const Segment& path_;
};

}  // namespace

ForceLimits::ForceLimits(Run& run, Integrator& integrator, EventFunctions& functions, Tangents& tangents,
                         Linearization& linearization, VariationalFlow& flow)
    : run_(run),
      integrator_(integrator),
      functions_(functions),
      tangents_(tangents),
      linearization_(linearization),
      flow_(flow),
      margins_(2 * run.surfaces.size()),
      slopes_(margins_),
      state_(run.y),
      column_(tangents.width()) {
    // More near misses than this on one leg are rare enough to allocate for.
    constexpr std::size_t usual_touches = 16;
    found_.reserve(usual_touches);
    touches_.reserve(usual_touches);
}

void ForceLimits::begin() {
    turns_.assign(margins_.size(), Turns(run_));
    touches_.clear();
    sketches_.assign(margins_.size(), {});
    // Local events search other paths than the step.
    if (run_.local == nullptr) functions_.sketches = sketches_;
}

bool ForceLimits::is_force(int entry) const {
    if (entry >= run_.surface_count()) return true;
    const int c = run_.surfaces[entry].constraint;
    return c != none && run_.surfaces[entry].kind == Surface::Kind::margin &&
           (entry == run_.model.constraints.all[c].force_margin() || !run_.constrained->states.contacts[c].is_slipping);
}

double ForceLimits::slope_of(int entry, double* column) {
    linearization_.event_functions(column, /*are_solved=*/true, slopes_.data());
    return slopes_[entry];
}

void ForceLimits::lose(int k, int entry, double t, std::string_view how) {
    tangents_.lose(k, t, concat("the force of ", cite(run_.surfaces[entry % run_.surface_count()]), ' ', how));
}

void ForceLimits::end_leg() {
    touches_.clear();
    functions_.forget_samples();
    const std::uint64_t evaluations = run_.workplace.flow_evals;
    for (const EventFunctions::Entry& entry : functions_.entries())
        if (is_force(entry.index)) find_touches(entry.index);
    run_.workplace.flow_evals = evaluations;
    std::ranges::sort(touches_, std::greater(), [](const Touch& touch) { return touch.turn.t; });
}

void ForceLimits::find_touches(int entry) {
    // The margin of a softened problem is no force, and is too rough to have a turn.
    const int c = entry < run_.surface_count() ? run_.surfaces[entry].constraint : none;
    if (c != none && run_.constrained->states.contacts[c].is_softened) return;
    const bool is_crossed = std::ranges::count(functions_.crossings(), entry, &Crossing::entry) > 0;
    MarginCurve curve(functions_, entry, integrator_.segment());
    found_.clear();
    turns_[entry].scan(curve, flow_.time(), run_.t, functions_.threshold(entry).slack, is_crossed, found_);
    for (const Turns::Turn& turn : found_) touches_.push_back({entry, turn});
}

void ForceLimits::judge_touch() {
    const Touch touch = touches_.back();
    touches_.pop_back();
    const int entry = touch.entry;
    const double t = std::clamp(touch.turn.t, flow_.step_began(), run_.t);
    const Segment& path = integrator_.segment();
    path.state_at(path.theta_at(t), state_.data());
    linearization_.move_to({t, state_.data(), run_.held.data()});
    double margin = 0;
    linearization_.visit([&] { margin = functions_.sample(run_.t, run_.y.data())[entry]; });
    // Where the force has passed its limit, the turn is the one that it would have made.
    std::ranges::fill(column_, 0);
    path.rate_at(path.theta_at(t), column_.data());
    column_[tangents_.of_time()] = 1;
    margin += 0.5 * slope_of(entry, column_.data()) * (touch.turn.t - t);
    Doubt doubt(run_, tangents_, state_.data(), column_, [&](double* column) { return slope_of(entry, column); });
    doubt.depth = std::max(doubt.depth, -functions_.threshold(entry).level);
    if (!doubt.is_touch(touch.turn, margin)) return;
    for (int k = 0; k < tangents_.size(); ++k) {
        flow_.read(k, t, column_.data());
        linearization_.move_to({t, state_.data(), run_.held.data()});
        if (doubt.is_moved(slope_of(entry, column_.data()), tangents_.norm(column_.data())))
            lose(k, entry, t, "just touches its limit");
    }
    flow_.restart();
}

void ForceLimits::check_leg() {
    // Of the span. A force that passes its limit is not within its slack for so long.
    constexpr double lasting = 1e-3;
    // Of the scales: a change that is small, and yet far over the run's error.
    constexpr double small_change = 1e-6;
    follow();
    if (run_.t - integrator_.segment().start() < lasting * run_.settings.span || !functions_.crossings().empty())
        return;
    bool is_sampled = false;
    for (const EventFunctions::Entry& entry : functions_.entries()) {
        const double slack = functions_.threshold(entry.index).slack;
        if (slack == 0 || !is_force(entry.index)) continue;
        linearization_.move_to(run_.here());
        if (!std::exchange(is_sampled, true))
            linearization_.visit([this] { margins_ = functions_.sample(run_.t, run_.y.data()); });
        for (int k = 0; k < tangents_.size() && std::abs(margins_[entry.index]) <= slack; ++k)
            if (small_change * std::abs(slope_of(entry.index, tangents_[k])) > 2 * slack * tangents_.norm(tangents_[k]))
                lose(k, entry.index, run_.t, "stays just at its limit");
    }
}

}  // namespace saltus::detail
