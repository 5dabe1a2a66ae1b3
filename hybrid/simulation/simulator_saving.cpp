// The two ways to put a run away: as a record of what it is, and as every field that the method goes on from.

#include "hybrid/simulation/simulator.hpp"

namespace saltus::detail {

RunRecord Simulator::record() {
    RunRecord record(*model_);
    record.time = shown_;
    record.status = static_cast<int>(status_);
    record.message = message_;
    record.has_started = started_;
    record.is_changed = changed_;
    record.stats = stats();
    record.read_from(run_, recorder_.state_at(shown_), active_);
    record.measures = measures_.read();
    record.clocks = instant_.read_clocks();
    for (int j = 0; j < run_.surface_count(); ++j) {
        record.sides[j].is_sliding = instant_.is_sliding(j);
        if (changed_) record.sides[j].value_before = instant_.value_before_change(j);
    }
    for (const Crossing& crossing : functions_.crossings())
        if (is_paused() && crossing.entry < run_.surface_count())
            record.sides[crossing.entry].crosses_to = crossing.side;
    Archive{record.past}(history_);
    return record;
}

void Simulator::resume(const RunRecord& record) {
    Archive::require(record.time >= run_.settings.start && record.time < infinity);
    restart(model_->initial, run_.settings);
    const std::vector<int> surfaces = record.write_to(run_, active_);
    run_.t = shown_ = next_stop_ = record.time;
    run_.stats = record.stats;
    run_.workplace.flow_evals = record.stats.flow_evals;
    status_ = static_cast<Status>(record.status);
    message_ = record.message;
    started_ = record.has_started;
    Archive past{std::span(record.past)};
    past(history_);
    Archive::require(past.exhausted());
    integrator_.begin();
    recorder_.begin();
    measures_.set(record.measures);
    follow_span();
    instant_.set_clocks(record.clocks);
    if (!started_ || status_ != Status::running) return;
    try {
        instant_.adopt();
    } catch (const RunFailure& failure) {
        return fail(failure);
    }
    for (int entry = 0; entry < count(surfaces); ++entry) {
        const RunRecord::Side& side = record.sides[entry];
        if (surfaces[entry] == none) continue;
        instant_.adopt_surface(surfaces[entry], side.is_sliding,
                               record.is_changed ? std::optional(side.value_before) : std::nullopt);
        if (side.crosses_to >= -1 && side.crosses_to <= 1)
            functions_.crossings().push_back({surfaces[entry], side.crosses_to});
    }
}

void Simulator::persist(Archive& archive) {
    if (!archive.reading() && !arrived_ && run_.focus == nullptr) integrator_.keep();
    int status = static_cast<int>(status_);
    archive.index(status, 0, static_cast<int>(Status::failed) + 1);
    status_ = static_cast<Status>(status);
    archive.text(message_);
    archive(shown_, next_stop_, stalled_at_, started_, arrived_, changed_, steered_);
    archive(run_, history_, active_, integrator_, functions_, instant_, recorder_, measures_, *locator_);
    Archive::require(run_.focus == nullptr || !changed_);
    Archive::require(std::isfinite(shown_) && next_stop_ > -infinity);
    if (!archive.reading()) return;
    follow_span();
    // The state may be from a longer run.
    next_stop_ = std::min(next_stop_, run_.settings.stop);
    if (integrator_.end() <= run_.settings.stop) return;
    rewind();
    integrator_.restart();
}

}  // namespace saltus::detail
