#include "hybrid/locating/crossing_queue.hpp"

namespace saltus::detail {

namespace {

double total_size(const double* c, int degree) {
    return with_each_degree(degree, [=](auto fixed) {
        double sum = 0;
        for_powers<decltype(fixed)>(0, fixed, [&](int k) { sum += std::abs(c[k]); });
        return sum;
    });
}

}  // namespace

CrossingQueue::CrossingQueue(Run& run, EventFunctions& functions, Focus& focus, HeldSeries& held, const LocalPath& path)
    : run_(run),
      functions_(functions),
      focus_(focus),
      held_(held),
      equations_(focus.equations),
      path_(path),
      times_(2 * run.surface_count()),
      onsets_(run.surface_count()),
      entries_(2 * run.surfaces.size(), {.crossing = {0, 0}}),
      rest_(count(run.y)),
      values_(run.y.size()),
      sizes_(values_),
      unit_(values_) {
    rest_.cover(0, 1, run.settings.series_order);
}

void CrossingQueue::raise_threshold(int surface) {
    const EventFunctions::Entry* entry = functions_.find(surface);
    Threshold& threshold = functions_.threshold(surface);
    if (entry == nullptr || entry->side == 0 || threshold.is_cleared()) return;
    run_.model.dependencies.surfaces.for_states(surface, [this](int i) { values_[i] = path_.at(i, run_.t)[0]; });
    const Point at{run_.t, values_.data(), run_.held.data()};
    threshold.end_step(entry->side * equations_.spread(surface, at, {0, unit_.data()})[0]);
}

bool CrossingQueue::is_clear(const EventFunctions::Entry& entry) {
    const double half = 0.5 * (path_.end() - run_.t);
    const auto [centre, radius] =
        equations_.bound(entry.index, {run_.t + half, path_.centres(), run_.held.data()}, {half, path_.radii()});
    return functions_.is_clear(entry, centre, radius);
}

// Returns the highest degree among them.
int CrossingQueue::fill_rows(int surface) {
    int degree = 1;
    run_.model.dependencies.surfaces.for_states(
        surface, [&](int i) { degree = std::max(degree, path_.from_now(i, rest_.row(i))); });
    rest_.cover(run_.t, path_.end(), degree);
    return degree;
}

// Of an affine surface, with the same rounding error as trace_polynomial allows for.
Polygon CrossingQueue::polygon(int surface, int degree) {
    const auto for_states = [&](auto visit) { run_.model.dependencies.surfaces.for_states(surface, visit); };
    for_states([&](int i) {
        values_[i] = rest_.row(i)[0];
        sizes_[i] = 2 * epsilon * total_size(rest_.row(i), degree);
    });
    const Point at{run_.t, values_.data(), run_.held.data()};
    const auto [value, noise] =
        equations_.spread(surface, at, {epsilon * (std::abs(run_.t) + rest_.length()), sizes_.data()});
    powers_[0] = value;
    powers_[1] = equations_.slope(surface, at, rest_.length(), unit_.data());
    std::fill_n(&powers_[2], degree - 1, 0.0);
    for_states([&](int i) {
        unit_[i] = 1;
        const double slope = equations_.slope(surface, at, 0, unit_.data());
        unit_[i] = 0;
        const double* series = rest_.row(i);
        for (int k = 1; k <= degree; ++k) powers_[k] += slope * series[k];
    });
    with_each_degree(degree, [this](auto fixed) {
        change_polynomial(powers_.data(), controls_.data(), fixed, [=](double* c) { to_bernstein(c, fixed); });
    });
    return {powers_.data(), controls_.data(), degree, noise + epsilon * total_size(powers_.data(), degree)};
}

void CrossingQueue::search(int surface) {
    // In units of its noise, which stands for one rounding of each state. An instant allows for several.
    constexpr double roundings = 16;
    // As a share of the rest of the step, where the noise or the slope is not known.
    constexpr double widest_blur = 1e-7;
    const auto put_with_onset = [&](const Finding& found, int side, double blur) {
        put(surface, found, side);
        onsets_.set(surface, found ? times_[surface] - blur * rest_.length() : infinity);
    };
    if (run_.surfaces[surface].kind == Surface::Kind::margin) return;
    const EventFunctions::Entry* entry = functions_.find(surface);
    if (entry == nullptr || is_clear(*entry)) return put_with_onset({}, 0, 0);
    const int degree = fill_rows(surface);
    int side = -entry->side;
    std::optional<Finding> found;
    double blur = widest_blur;
    if (entry->side != 0 && equations_.is_affine(surface)) {
        const Polygon along = polygon(surface, degree);
        found = plain_crossing(along, entry->side, functions_.threshold(surface), 0, 1);
        if (found && *found) blur = roundings * along.noise / found->fall;
    }
    if (!found) found = functions_.search_entry(*entry, rest_, 0, 1, side);
    put_with_onset(*found, side, blur);
}

void CrossingQueue::fill_rows_in_view() {
    int degree = 1;
    for (const int i : run_.view->states) degree = std::max(degree, path_.from_now(i, rest_.row(i)));
    rest_.cover(run_.t, path_.end(), degree);
    functions_.forget_samples();
}

void CrossingQueue::forget_margins(int constraint) {
    const Constraint& info = run_.model.constraints.all[constraint];
    for (int j = info.force_margin(); j < info.slip_margin(info.slips); ++j) put(j, {}, 0);
}

void CrossingQueue::search_contacts(const ContactSeries& series, int group) {
    bool is_in_view = false;
    for (const int c : series.groups().members(group)) {
        const Constraint& info = run_.model.constraints.all[c];
        for (int j = info.force_margin(); j < info.slip_margin(info.slips); ++j) {
            const EventFunctions::Entry* entry = functions_.find(j);
            if (entry == nullptr || series.lasts(c, j != info.force_margin(), path_.end() - run_.t)) {
                put(j, {}, 0);
                continue;
            }
            if (!std::exchange(is_in_view, true)) {
                focus_.clear_view();
                focus_.see_constraint(c);
                fill_rows_in_view();
            }
            int side = 0;
            const Finding found = functions_.search_entry(*entry, rest_, 0, 1, side);
            put(j, found, side);
        }
    }
}

void CrossingQueue::search_margin(int surface, bool raises) {
    const int index = functions_.release_entry(surface);
    const EventFunctions::Entry* entry = functions_.find(index);
    const double half = 0.5 * (path_.end() - run_.t);
    if (entry == nullptr ||
        held_.lasts(surface, {run_.t + half, path_.centres(), run_.held.data()}, {half, path_.radii()}))
        return put(index, {}, 0);
    focus_.clear_view();
    focus_.see(surface, 1);
    if (Threshold& threshold = functions_.threshold(index); raises && !threshold.is_cleared())
        threshold.end_step(functions_.sample(run_.t, run_.y.data())[index]);
    fill_rows_in_view();
    int side = 0;
    const Finding found = functions_.search_entry(*entry, rest_, 0, 1, side);
    put(index, found, side);
}

void CrossingQueue::put(int entry, const Finding& found, int side) {
    if (!found && times_[entry] == infinity) return;
    const double time = found ? rest_.time_at(found.theta) : infinity;
    times_.set(entry, time);
    if (found) entries_[entry] = {{entry, side, found.kind}, found.theta * rest_.length() - (time - run_.t)};
}

void CrossingQueue::persist(Archive& archive) {
    for (int j = 0; j < count(entries_); ++j) {
        Entry& entry = entries_[j];
        double time = times_[j];
        double onset = j < run_.surface_count() ? onsets_[j] : time;
        archive(time, onset, entry.lag);
        const bool has_onset = j >= run_.surface_count() || run_.surfaces[j].kind != Surface::Kind::margin;
        Archive::require(onset > -infinity && time > -infinity && (time >= onset || !has_onset));
        if (j < run_.surface_count()) onsets_.set(j, onset);
        times_.set(j, time);
        entry.crossing.persist_within(archive, count(entries_));
    }
}

}  // namespace saltus::detail
