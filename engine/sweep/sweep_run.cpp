#include "engine/sweep/sweep_run.hpp"

#include "engine/output/csv.hpp"
#include "hybrid/automaton/entry_names.hpp"

namespace saltus::detail {

namespace {

/// Whether the steppers that were made for one would do for the other.
bool step_alike(const Settings& a, const Settings& b) {
    return a.method == b.method && a.order == b.order && a.series_order == b.series_order &&
           (a.step > 0) == (b.step > 0) && a.tolerance.absolute == b.tolerance.absolute &&
           a.tolerance.relative == b.tolerance.relative;
}

}  // namespace

void SweepRun::begin(std::uint64_t number, const CarriedState* carried) {
    number_ = number;
    refusal_.clear();
    at_events_.clear();
    sweep_.plan.values(number, values_);
    try {
        open_values_ = values_;
        open_values_.push_back(static_cast<double>(number));
        sweep_.compiled.bind(open_values_, initial_, options_, scratch_);
        if (carried != nullptr) carried->give(*sweep_.compiled.model, sweep_.plan.names(), initial_);
        Settings settings = make_settings(options_);
        if (settings.is_backward != sweep_.compiled.model->is_backward && settings.span > 0)
            throw OptionError(
                "stop", "stop is on the other side of start than in the first run, and a sweep's runs all go one way");
        if (settings.is_backward != sweep_.compiled.model->is_backward)
            settings.start = settings.stop = -settings.start;
        settings.is_backward = sweep_.compiled.model->is_backward;
        if (!simulator_ || !step_alike(settings, simulator_->settings()))
            simulator_ = std::make_unique<Simulator>(sweep_.compiled.model, settings);
        settings.tableau = simulator_->settings().tableau;
        simulator_->restart(initial_, settings);
    } catch (const OptionError& error) {
        refusal_ = error.what();
    }
    if (!refusal_.empty() || sweep_.request.at_event.empty()) return;
    simulator_->on_event([this](const Event& event) {
        if (!is_entry_of(event.name, sweep_.request.at_event)) return;
        const Settings& settings = simulator_->settings();
        if (sweep_.request.after && settings.shown(event.t) < settings.shown(*sweep_.request.after)) return;
        append_values(&simulator_->read(), at_events_);
        at_events_ += '\n';
    });
}

void SweepRun::append_values(const Row* row, std::string& text) const {
    const bool started = refusal_.empty();
    append_cell(text, started ? simulator_->settings().shown(simulator_->time()) : not_a_number);
    text += ',';
    append_part(text, started ? simulator_->stats().events : 0);
    for (const int column : sweep_.columns) append_cell(text, row != nullptr ? row->values[column] : not_a_number);
    for (int m = 0; m < count(sweep_.compiled.model->measures); ++m)
        append_cell(text, started ? simulator_->measure(m) : not_a_number);
    text += ',';
}

std::string& SweepRun::rows() {
    const bool started = refusal_.empty();
    const auto begin_row = [&] {
        sweep_.begin_row(number_, values_, rows_);
        rows_ += to_string(started ? simulator_->status() : Status::failed);
    };
    for (std::size_t at = 0; at < at_events_.size();) {
        const std::size_t end = at_events_.find('\n', at) + 1;
        begin_row();
        rows_.append(at_events_, at, end - at);
        at = end;
    }
    std::string reason = started ? simulator_->message() : refusal_;
    if (!rows_.empty() && reason.empty()) return rows_;
    // A row is a line, so that a file that was cut anywhere can be resumed.
    std::replace_if(
        reason.begin(), reason.end(), [](char c) { return c == '\n' || c == '\r'; }, ' ');
    begin_row();
    append_values(started && sweep_.request.at_event.empty() ? &simulator_->read() : nullptr, rows_);
    return rows_.append(csv_text(reason)).append("\n");
}

}  // namespace saltus::detail
