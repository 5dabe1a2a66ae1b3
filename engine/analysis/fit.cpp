#include "engine/analysis/fit.hpp"

#include "engine/plot/captions.hpp"
#include "engine/text/unicode.hpp"
#include "hybrid/automaton/entry_names.hpp"

namespace saltus::detail {

namespace {

std::vector<std::string> names_to_free(const std::vector<FreeName>& free) {
    if (free.empty()) throw Error("a fit needs at least one name to change");
    std::vector<std::string> names;
    for (const FreeName& one : free) {
        if (!(one.low < one.high))
            throw Error(
                concat("the bounds of ", in_quotes(one.name), " must rise, but are ", one.low, " and ", one.high));
        names.push_back(one.name);
    }
    return names;
}

}  // namespace

Fit::Fit(std::shared_ptr<const Document> document, const Overrides& overrides, std::vector<FreeName> free,
         const DataSource& source)
    : free_(std::move(free)),
      scenario_(std::move(document), overrides, names_to_free(free_)),
      data_(source(scenario_.compiled)),
      run_(scenario_, data_),
      start_(scenario_.values),
      warnings_(data_.warnings) {
    // Its derivatives then take 4 GB, with the copies that the method keeps.
    constexpr double most_slopes = 1e8;
    const std::size_t samples = run_.samples().size();
    if (samples < start_.size())
        throw Error(concat("the data have ", samples, samples == 1 ? " sample" : " samples",
                           ", which cannot determine ", start_.size(), start_.size() == 1 ? " name" : " names"));
    if (static_cast<double>(samples) * count(start_) > most_slopes)
        throw Error(concat(samples, " samples are too many for ", start_.size(), " names; thin the data"));
    set_bounds();
    warn_of_data();
    best_ = {.at = start_, .failure = "it is interrupted"};
}

void Fit::set_bounds() {
    for (int k = 0; k < count(start_); ++k) {
        const std::string& name = scenario_.names[k];
        const FreeName& free = *std::ranges::find_if(
            free_, [&](const FreeName& one) { return is_entry_of(name, entry_name(normal_name(trimmed(one.name)))); });
        const About about = about_name(compiled(), name);
        low_.push_back(std::max(free.low, about.min));
        high_.push_back(std::min(free.high, about.max));
        if (low_[k] > high_[k])
            throw Error(concat("the bounds of ", in_quotes(name), " lie outside its min and max, which are ", about.min,
                               " and ", about.max));
        start_[k] = std::clamp(start_[k], low_[k], high_[k]);
        if (start_[k] != scenario_.values[k])
            warnings_.push_back(concat(in_quotes(name), " = ", scenario_.values[k],
                                       " is outside its bounds, so it starts from ", start_[k]));
    }
}

void Fit::warn_of_data() {
    // Where more of the rows than this repeat a time, they are repeated measurements.
    constexpr double most_event_rows = 0.4;
    const FitData& given = data();
    for (int column = 0; column < count(given.columns); ++column)
        if (std::ranges::all_of(given.columns[column], [](double value) { return std::isnan(value); }))
            warnings_.push_back(concat("the column ", in_quotes(given.names[column]), " has no samples"));
    int repeats = 0;
    int first_jump = none;
    for (int row = 1; row < count(given.t); ++row) {
        if (given.t[row] != given.t[row - 1]) continue;
        ++repeats;
        const auto jumps = [row](const Vector& column) { return std::abs(column[row] - column[row - 1]) > 0; };
        if (first_jump == none && std::ranges::any_of(given.columns, jumps)) first_jump = row;
    }
    if (first_jump != none && repeats < most_event_rows * count(given.t))
        warnings_.push_back(concat(given.place(first_jump),
                                   " repeats the time before it, with other values. Both rows are "
                                   "compared with one value, so leave them out if they are the two sides of an event"));
}

Residuals Fit::evaluate(const Vector& at, int samples) {
    ++runs_;
    Residuals found = run_.residuals(at, samples, beat_);
    const bool is_whole = found.failure.empty() && samples == count(run_.samples());
    if (is_whole && (!best_.failure.empty() || found.squares() < best_.squares())) best_ = found;
    return found;
}

// Round numbers often put two events at one time, or a guard just on a peak, where a run has no derivative.
Residuals Fit::first_point(int samples) {
    Residuals own = evaluate(start_, samples);
    for (const double nudge : {1e-6, -1e-6, 1e-3, -1e-3}) {
        if (own.failure.empty()) break;
        Vector at = start_;
        for (int k = 0; k < count(at); ++k)
            at[k] = std::clamp(at[k] + nudge * scatter(k, 0) * (at[k] != 0 ? at[k] : 1), low_[k], high_[k]);
        if (Residuals near = evaluate(at, samples); near.failure.empty()) return near;
    }
    return own;
}

LeastSquaresEnd Fit::descend(Residuals from) {
    const int samples = count(from.values);
    Vector sizes;
    for (const double value : start_) sizes.push_back(std::abs(value));
    const LeastSquaresProblem problem{[&](const Vector& at) { return evaluate(at, samples); }, low_, high_, sizes,
                                      [&](const Residuals&, double share) { share_done_ = share; }};
    return minimize_squares(problem, std::move(from));
}

void Fit::solve(const Heartbeat& heartbeat) {
    beat_ = [&] { heartbeat(share_done_); };
    Residuals first = first_point(count(run_.samples()));
    if (first.failure.empty()) end_ = descend(std::move(first));
    else best_ = std::move(first);
    if (!end_ || end_->kind != LeastSquaresEnd::Kind::converged || is_loose(end_->best) || has_pattern(end_->best))
        try_growing_windows();
    if (end_) {
        best_ = end_->best;
        stopped_at_ = run_.trace(best_.at, nullptr, beat_);
    }
    is_over_ = true;
}

// An oscillation that has drifted out of phase with the data gives the sum many minima. Over a short time it has not,
// and the minimum there is a good start for twice that time. A run that fails late gets a start in the same way.
void Fit::try_growing_windows() {
    // For each name. Fewer samples would be fitted to their noise.
    constexpr int least_samples = 2;
    constexpr int most_halvings = 6;
    const int all = count(run_.samples());
    int halvings = 0;
    while (halvings < most_halvings && all >> (halvings + 1) >= least_samples * count(start_)) ++halvings;
    if (halvings == 0) return;
    std::optional<LeastSquaresEnd> end;
    for (; halvings >= 0; --halvings) {
        Residuals from = end ? evaluate(end->best.at, all >> halvings) : first_point(all >> halvings);
        if (!from.failure.empty()) return;
        end = descend(std::move(from));
    }
    const double margin = end_ ? 2 * end_->best.noise * std::sqrt(end_->best.squares()) : 0;
    if (!end_ || end->best.squares() < end_->best.squares() + (end_->has_converged() ? -margin : margin))
        end_ = std::move(end);
}

bool Fit::is_loose(const Residuals& point) const {
    // Of a column's standard deviation. Another minimum could hardly be better than one that comes this close.
    constexpr double close = 0.05;
    struct Sums {
        double count = 0;
        double mean = 0;
        double spread = 0;
        double misfit = 0;
    };
    std::vector<Sums> columns(data().columns.size());
    for (int i = 0; i < count(point.values); ++i) {
        const SampledRun::Sample& sample = run_.samples()[i];
        Sums& sums = columns[sample.column];
        const double offset = sample.value - sums.mean;
        sums.mean += offset / ++sums.count;
        sums.spread += offset * (sample.value - sums.mean);
        sums.misfit += point.values[i] * point.values[i];
    }
    return std::ranges::any_of(columns, [&](const Sums& sums) {
        return std::sqrt(sums.misfit) > close * std::sqrt(sums.spread) + point.noise;
    });
}

// By the correlation of each residual with the next of its column, which is 0 ± 1 / √n for noise (Durbin and Watson,
// Biometrika 37, 1950).
bool Fit::has_pattern(const Residuals& point) const {
    // Under this it does not matter, however sure it is.
    constexpr double least_correlation = 0.5;
    // In standard deviations.
    constexpr double significant = 3;
    // Of the range of the data. Residuals that are this small are a good fit, whatever their pattern.
    constexpr double least_misfit = 1e-4;
    Vector last(data().columns.size());
    double products = 0;
    double low = infinity;
    double high = -infinity;
    for (int i = 0; i < count(point.values); ++i) {
        const SampledRun::Sample& sample = run_.samples()[i];
        products += point.values[i] * std::exchange(last[sample.column], point.values[i]);
        low = std::min(low, sample.value);
        high = std::max(high, sample.value);
    }
    const double root_of_n = std::sqrt(count(point.values));
    return std::sqrt(point.squares()) > std::max(point.noise, least_misfit * (high - low) * root_of_n) &&
           products > std::max(least_correlation, significant / root_of_n) * point.squares();
}

}  // namespace saltus::detail
