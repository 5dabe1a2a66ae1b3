#include "hybrid/events/repertoire.hpp"

#include <bit>

namespace saltus::detail {

namespace {

constexpr std::size_t most_scripts = 32;

/// A script costs about as much to compile as it saves in some hundred instants. So each waits for this many more
/// misses than the last. It is odd, so that the attempts do not fall in step with a cycle of events.
constexpr int misses_to_wait = 17;

/// A kernel measures the whole model each time, where the rules often need not.
bool suits_scripts(const Run& run) {
    constexpr int most_states = 32;
    constexpr int most_surfaces = 32;
    const Structure& model = run.model;
    return model.states <= most_states && run.surface_count() <= most_surfaces &&
           count(run.transitions) <= std::numeric_limits<std::uint64_t>::digits && model.unknowns == 0 &&
           model.delays.empty() && model.recordings.empty() && !model.has_roots() && run.local == nullptr &&
           run.equations->compiles_instants();
}

}  // namespace

Repertoire::Repertoire(Run& run, Integrator& integrator, EventFunctions& functions, Clocks& clocks, Boundary& boundary,
                       Scope& scope, Arrival& arrival)
    : run_(run),
      integrator_(integrator),
      functions_(functions),
      clocks_(clocks),
      boundary_(boundary),
      scope_(scope),
      arrival_(arrival),
      writer_(boundary.writer()),
      is_open_(suits_scripts(run)),
      inputs_(is_open_ ? ProbeInputs{run.model.size()}.end() : 0),
      before_(is_open_ ? run.model.initial : InitialValues{}) {}

// It has one crossing or else ticks, and no surface is lingering on its boundary.
inline bool Repertoire::find_cue() {
    const std::vector<Crossing>& crossings = functions_.crossings();
    cue_ = {};
    if (run_.settings.reached(clocks_.next_time(), run_.t))
        clocks_.for_due([this](int i) { cue_.ticks |= std::uint64_t{1} << static_cast<unsigned>(i); });
    if (crossings.size() != (cue_.ticks == 0 ? 1 : 0) || integrator_.is_implicit()) return false;
    for (const Crossing& crossing : crossings) {
        if (crossing.kind != Finding::Kind::crossing || crossing.side == 0) return false;
        cue_.crossing = 2 * crossing.entry + (crossing.side > 0 ? 1 : 0);
    }
    for (int j = 0; j < run_.surface_count(); ++j) {
        const SurfaceRecord& record = scope_[j];
        if (record.is_lenient || record.is_sliding ||
            (record.role != 0 && (functions_.threshold(j).slack != 0 || (run_.surfaces[j].moves && run_.side(j) == 0))))
            return false;
    }
    return true;
}

inline bool Repertoire::fits(const Entry& entry) const {
    if (entry.cue != cue_) return false;
    const std::vector<int>& slots = writer_.discrete_slots();
    for (int k = 0; k < count(slots); ++k)
        if (run_.held[slots[k]] != entry.slots[k]) return false;
    return true;
}

bool Repertoire::play() {
    if (!is_open_ || !find_cue()) return false;
    const bool is_time_to_learn = misses_ >= misses_to_wait * (attempts_ + 1) && entries_.size() < most_scripts;
    if (!entries_.empty() || is_time_to_learn) {
        boundary_.fill_inputs(arrival_.measure_rate(), inputs_.data());
        cue_.has_rate = integrator_.has_rate();
    }
    const double* results = results_.data();
    for (const Entry& entry : entries_) {
        if (!fits(entry)) continue;
        entry.kernel.function(run_.y.data(), run_.held.data(), inputs_.data(), results_.data(), entry.kernel.scratch);
        bool passes = true;
        for (const Script::Step& check : entry.checks) passes = passes && check(results);
        if (!passes) continue;
        for (const Script::Step& effect : entry.effects) effect(results);
        scope_.is_logic_stale = true;
        ++played_;
        return true;
    }
    if (is_time_to_learn) begin_script();
    else if (entries_.size() < most_scripts) ++misses_;
    return false;
}

void Repertoire::begin_script() {
    misses_ = 0;
    ++attempts_;
    before_.y = run_.y;
    before_.held = run_.held;
    evaluations_before_ = run_.workplace.flow_evals;
    writer_.begin(cue_.crossing == none ? none : cue_.crossing / 2);
    for (int j = 0; j < run_.surface_count(); ++j)
        if (scope_[j].role != 0) writer_.note_in_use(j);
}

// The integrator is left with the rate if the rules would have found it.
void Repertoire::note_rate() {
    const std::uint64_t evaluations = run_.workplace.flow_evals - evaluations_before_;
    if (!integrator_.has_rate()) writer_.repeat([this] { integrator_.touch(); });
    if (evaluations == 0) return;
    writer_.repeat([this, evaluations] { run_.workplace.flow_evals += evaluations; });
    if (!integrator_.has_rate()) return;
    const int first = writer_.add({.kind = Probe::Kind::flow}, {integrator_.rate(), run_.y.size()});
    writer_.repeat([this, first] { integrator_.place(run_.y.data(), results_.data() + first, count(run_.y), true); });
}

bool Repertoire::gives_same_results(const InstantKernel& kernel, const Script& script) {
    results_.resize(std::max(results_.size(), script.results.size()));
    std::ranges::copy(script.results, results_.begin());  // a probe that is left out writes nothing
    kernel.function(before_.y.data(), before_.held.data(), inputs_.data(), results_.data(), kernel.scratch);
    return std::ranges::equal(script.results, std::span(results_).first(script.results.size()), [](double a, double b) {
        return std::bit_cast<std::uint64_t>(a) == std::bit_cast<std::uint64_t>(b);
    });
}

void Repertoire::learn() {
    note_rate();
    const Script* script = writer_.finish();
    if (script == nullptr) return;
    const InstantKernel kernel = run_.equations->instant_kernel(script->probes);
    if (kernel.function == nullptr || !gives_same_results(kernel, *script)) return;
    Entry& entry = entries_.emplace_back(Entry{cue_, {}, script->checks, script->effects, kernel});
    for (const int slot : writer_.discrete_slots()) entry.slots.push_back(before_.held[slot]);
}

}  // namespace saltus::detail
