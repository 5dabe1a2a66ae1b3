#include "hybrid/locating/event_functions.hpp"

#include "hybrid/motion/focus.hpp"

namespace saltus::detail {

namespace {

class EntryCurve final : public Curve {
public:
    EntryCurve(EventFunctions& functions, int entry, const Segment& path)
        : functions_(functions), entry_(entry), path_(path) {}
    Enclosure enclose(double from, double to) override {
        const Enclosure piece = functions_.enclose(entry_, path_, from, to);
        functions_.sketch(entry_, from, to, piece);
        return piece;
    }

private:
    EventFunctions& functions_;
    int entry_;
    const Segment& path_;
};

}  // namespace

EventFunctions::EventFunctions(Run& run, Field& field, ActiveSet& active)
    : run_(run),
      field_(field),
      active_(active),
      margins_(run, field),
      places_(2 * run.model.surfaces.size(), none),
      thresholds_(2 * run.model.surfaces.size()),
      centre_(run.y),
      radius_(run.y),
      bounds_(thresholds_.size()),
      values_(thresholds_.size()),
      samples_(thresholds_.size() * chebyshev::nodes),
      jittered_(samples_) {
    entries_.reserve(thresholds_.size());
    crossings_.reserve(thresholds_.size());
}

void EventFunctions::clear() {
    while (!entries_.empty()) ignore(entries_.back().index);
    crossings_.clear();
    std::ranges::fill(thresholds_, Threshold{});
}

const Vector& EventFunctions::sample(double t, const double* y) {
    const auto surfaces = [this](Point at, double* out) { run_.equations->surfaces(at, out); };
    if (field_.any_blended() || (run_.is_constrained() && field_.has_holds()))
        field_.blend(t, y, run_.surface_count(), values_.data(), surfaces);
    else surfaces({t, y, run_.held.data()}, values_.data());
    const bool found = field_.has_multipliers() && field_.find_multipliers(t, y);
    active_.for_holds_in_view([&](const Hold& hold) {
        values_[release_entry(hold.surface)] = found && hold.acts() ? margins_.of(hold, t, y) : not_a_number;
    });
    return values_;
}

double EventFunctions::tolerance_of(int surface) {
    for (int i = 0; i < count(radius_); ++i) radius_[i] = run_.settings.tolerance.at(run_.y[i]);
    run_.equations->spread(run_.here(), {0, radius_.data()}, bounds_.data());
    return bounds_[run_.surface_count() + surface];
}

void EventFunctions::raise_thresholds() {
    bool sampled = false;
    for (const Entry& entry : entries_) {
        Threshold& threshold = thresholds_[entry.index];
        if (threshold.is_cleared() || entry.side == 0) continue;
        if (!std::exchange(sampled, true)) sample(run_.t, run_.y.data());
        threshold.end_step(entry.side * values_[entry.index]);
    }
}

std::array<double, 2> EventFunctions::free_range(const Entry& entry) const {
    const Threshold& threshold = thresholds_[entry.index];
    if (entry.side == 0)
        return {std::nextafter(threshold.level, -infinity), std::nextafter(-threshold.level, infinity)};
    return entry.side > 0 ? std::array{threshold.slack, infinity} : std::array{-infinity, -threshold.slack};
}

void EventFunctions::lower_thresholds() {
    sample(run_.t, run_.y.data());
    for (const Crossing& crossing : crossings_)
        for (const Entry& entry : entries_)
            if (entry.index == crossing.entry && entry.side != 0)
                thresholds_[entry.index].level =
                    std::min(thresholds_[entry.index].level, entry.side * values_[entry.index]);
}

bool EventFunctions::find_passed(double t, const double* y) {
    crossings_.clear();
    if (entries_.empty()) return false;
    sample(t, y);
    bool matters = false;
    for (const Entry& entry : entries_) {
        const double value = values_[entry.index];
        const Threshold& threshold = thresholds_[entry.index];
        const bool lands_on_zero =
            value == 0 && entry.side != 0 && threshold.is_cleared() && entry.index < run_.surface_count();
        if ((entry.side != 0 ? entry.side * value : -std::abs(value)) >= threshold.level && !lands_on_zero) continue;
        const int side = entry.side != 0 ? -entry.side : sign_of(value);
        crossings_.push_back(
            {entry.index, side, std::isnan(value) ? Finding::Kind::undefined : Finding::Kind::crossing});
        const Surface* surface = entry.index < run_.surface_count() ? &run_.surfaces[entry.index] : nullptr;
        const bool harmless = surface != nullptr && !std::isnan(value) && surface->kind == Surface::Kind::crossing &&
                              surface->wanted_side == -side;
        matters |= !harmless;
    }
    return matters;
}

void EventFunctions::sample_nodes(const Segment& path, double from, double to, double jitter, Vector& table) {
    const View& view = *run_.view;
    for (int k = 0; k < chebyshev::nodes; ++k) {
        const double theta = from + 0.5 * (to - from) * (1 + chebyshev::node(k));
        if (view.is_whole) path.state_at(theta, centre_.data());
        for (const int i : view.states) {
            if (!view.is_whole) centre_[i] = value_and_slope(path.row(i), path.degree(), theta)[0];
            if (jitter > 0) centre_[i] += jitter * scatter(i, k) * (std::abs(centre_[i]) + std::abs(path.row(i)[0]));
        }
        sample(path.time_at(theta) * (1 + 2 * jitter * scatter(-1, k)), centre_.data());
        for (const int j : view.surfaces)
            for (const int entry : {j, release_entry(j)}) table[entry * chebyshev::nodes + k] = values_[entry];
    }
}

Enclosure EventFunctions::fit(int entry, const Segment& path, double from, double to) {
    if (sampled_piece_ != std::array{from, to}) {
        sample_nodes(path, from, to, 0, samples_);
        sampled_piece_ = {from, to};
        has_jittered_ = false;
        if (run_.is_constrained()) {
            ContactForces& forces = run_.constrained->contacts();
            hidden_detail_ = forces.hidden_detail(run_.focus != nullptr ? run_.focus->contacts() : forces.groups(),
                                                  path, from, to, run_.held.data());
        }
    }
    chebyshev::Samples samples{};
    std::copy_n(&samples_[static_cast<std::size_t>(entry) * chebyshev::nodes], chebyshev::nodes, samples.begin());
    const Enclosure rough = chebyshev::fit(samples, 0);
    if (std::abs(rough.c[0]) > 2 * rough.radius() - thresholds_[entry].level) return rough;
    // A margin often rests inside its slack, or leaves zero as a parabola does. Its controls show that at once.
    if (entry < run_.surface_count() && run_.surfaces[entry].kind == Surface::Kind::margin) {
        Enclosure controls = rough;
        controls.recentre(-1, 2);
        to_bernstein(controls.c.data(), rough.degree);
        const double least =
            *std::min_element(controls.c.begin(), controls.c.begin() + rough.degree + 1) - rough.remainder;
        if (least > thresholds_[entry].level) {
            sketch(entry, from, to, rough + Enclosure::constant(0, hidden_detail_));
            return Enclosure::constant(least);
        }
    }

    // Near a root, rounding error matters. It is measured by sampling again, with every input moved in its last digits.
    if (!std::exchange(has_jittered_, true)) sample_nodes(path, from, to, 2 * epsilon, jittered_);
    double noise =
        entry < run_.surface_count() && run_.constrained != nullptr ? run_.constrained->contacts().noise(entry) : 0;
    for (int k = 0; k < chebyshev::nodes; ++k)
        noise = std::max(noise, std::abs(jittered_[entry * chebyshev::nodes + k] - samples[k]));
    return chebyshev::fit(samples, 2 * noise);
}

Enclosure EventFunctions::enclose(int entry, const Segment& path, double from, double to) {
    Enclosure piece;
    if (from == 0 && to == 1 && fresh_ != nullptr && entry < run_.surface_count() &&
        fresh_->enclose_whole(entry, piece))
        return piece;
    if (entry < run_.surface_count() && !field_.is_blended(entry) &&
        run_.equations->enclose(entry, path, from, to, run_.held.data(), piece))
        return piece;
    if (entry < run_.surface_count()) {
        piece = fit(entry, path, from, to);
        if (run_.is_constrained()) piece.remainder += hidden_detail_;
        return piece;
    }
    const Hold& hold = *active_.owner(entry - run_.surface_count());
    if (margins_.enclose(hold, path, from, to, piece)) return piece;
    piece = fit(entry, path, from, to);
    piece.remainder += margins_.hidden_detail(hold, path, from, to);
    return piece;
}

const double* EventFunctions::bounds(Integrator& step) {
    if (step.is_inside() && !step.has_series()) {
        step.segment().box(centre_.data(), radius_.data());
    } else {
        if (const double* known = step.stepper().surface_bounds()) return known;
        if (!step.stepper().box(centre_.data(), radius_.data())) step.segment().box(centre_.data(), radius_.data());
    }
    const double half = 0.5 * (step.end() - step.start());
    return run_.equations->bound({step.start() + half, centre_.data(), run_.held.data()}, {half, radius_.data()},
                                 bounds_.data())
               ? bounds_.data()
               : nullptr;
}

Finding EventFunctions::search_entry(const Entry& entry, const Segment& path, double from, double to, int& new_side) {
    EntryCurve curve(*this, entry.index, path);
    const Threshold& threshold = thresholds_[entry.index];
    if (entry.side != 0) {
        const Finding found = first_crossing(curve, entry.side, threshold, true, from, to);
        new_side = found.kind == Finding::Kind::rest ? 0 : -entry.side;
        return found;
    }
    const Finding below = first_crossing(curve, 1, threshold, false, from, to);
    const Finding above = first_crossing(curve, -1, threshold, false, from, below ? below.theta : to);
    new_side = above ? 1 : -1;
    return above ? above : below;
}

Finding EventFunctions::search(Integrator& step, double from) {
    crossings_.clear();
    Finding earliest;
    if (entries_.empty()) return earliest;
    const int surfaces = run_.surface_count();
    const double* bound = bounds(step);
    forget_samples();
    for (int k = 0; k < count(entries_) && !sketches.empty(); ++k) sketches[entries_[k].index].to = 0;
    fresh_ = step.is_kept() ? nullptr : &step.stepper();
    for (const Entry& entry : entries_) {
        const bool bounded = bound != nullptr && entry.index < surfaces && !field_.is_blended(entry.index);
        if (bounded && is_clear(entry, bound[entry.index], bound[surfaces + entry.index])) continue;
        if (earliest && earliest.theta <= from) break;
        int side = 0;
        std::optional<Finding> plain;
        if (Polygon polygon; entry.side != 0 && entry.index < surfaces && step.polygon(entry.index, polygon)) {
            plain = plain_crossing(polygon, entry.side, thresholds_[entry.index], from, earliest.theta);
            side = -entry.side;
        }
        const Finding found = plain ? *plain : search_entry(entry, step.segment(), from, earliest.theta, side);
        // Where a guard loses its value at another one's event, that event may well cure it.
        constexpr double same_place = 1 - 1e-12;
        const bool yields =
            found.kind == Finding::Kind::undefined && earliest && found.theta >= earliest.theta * same_place;
        if (!found || yields) continue;
        earliest = found;
        crossings_.clear();
        crossings_.push_back({entry.index, side, found.kind});
    }
    fresh_ = nullptr;
    return earliest;
}

void EventFunctions::persist(Archive& archive) {
    archive.length(entries_);
    archive.length(crossings_);
    for (Entry& entry : entries_) {
        archive.index(entry.index, 0, count(thresholds_));
        archive.index(entry.side, -1, 2);
    }
    if (archive.reading()) std::ranges::fill(places_, none);
    for (int place = 0; archive.reading() && place < count(entries_); ++place) {
        const int index = entries_[place].index;
        Archive::require(std::exchange(places_[index], place) == none);
        Archive::require(index < run_.surface_count() || active_.leads(index - run_.surface_count()));
    }
    for (Crossing& crossing : crossings_) crossing.persist_within(archive, count(thresholds_));
    for (Threshold& threshold : thresholds_) archive(threshold.level, threshold.slack, threshold.lasting);
}

}  // namespace saltus::detail
