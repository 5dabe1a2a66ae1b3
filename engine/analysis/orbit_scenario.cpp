#include "engine/analysis/orbit_scenario.hpp"

#include "engine/analysis/read_states.hpp"
#include "engine/text/unicode.hpp"
#include "hybrid/automaton/entry_names.hpp"
#include "hybrid/support/suggestion.hpp"

namespace saltus::detail {

namespace {

/// With a looser tolerance, Newton's method could not tell a slow decay from a conserved quantity.
constexpr double loosest_orbit_rtol = 1e-8;
/// Below this, rounding over a period outweighs the tolerance.
constexpr double least_orbit_noise = 1e-12;
/// Far more than any orbit that shooting can find, and few enough to count periods of them in an int.
constexpr int most_returns = 10'000;

OrbitRequest checked_request(OrbitRequest request) {
    if (request.at_event.empty() == request.period.empty())
        throw Error(request.period.empty()
                        ? "say where the orbit returns: --at-event NAME, or --period T for a forced system"
                        : "give either --at-event or --period, and not both");
    if (request.returns < 1 || request.returns > most_returns)
        throw Error(concat("--returns must be from 1 to ", most_returns, ", not ", request.returns));
    if (request.after && !std::isfinite(*request.after)) throw Error("--after must be a finite time");
    if (const auto& follow = request.follow; follow && !std::isnormal(follow->to - follow->from))
        throw Error("--follow needs two ends that are finite, and differ");
    return request;
}

bool resets_have_corners(const Code& code) {
    std::vector<int> values;
    for (const Roots::Reset& reset : code.roots.resets) std::ranges::copy(reset.values, std::back_inserter(values));
    constexpr std::array corners{Op::abs,     Op::floor,   Op::ceil, Op::rank,
                                 Op::minimum, Op::maximum, Op::less, Op::less_equal};
    return std::ranges::any_of(code.graph.cone(values), [&](int id) { return contains(corners, code.graph[id].op); });
}

/// No file has it, so it hides nothing.
std::string unused_name(const Document& document) {
    std::string name = "the_period";
    while (document.spec().source.text.find(name) != std::string::npos) name += '_';
    return name;
}

/// The scenario with one more parameter. That gives a formula the whole language, its messages and its derivative.
std::shared_ptr<const Document> with_period(std::shared_ptr<const Document> document, const std::string& name,
                                            const std::string& text) {
    Formula formula{text, {}, {}, "--period"};
    try {
        formula.tokens = parse_expression(text);
    } catch (const ExpressionError& error) {
        Diagnostics diagnostics(document->sources());
        report(diagnostics, formula, error);
        diagnostics.throw_if_any();
    }
    // The copy points into the original, which must live as long.
    const auto both = std::make_shared<std::pair<Document, std::shared_ptr<const Document>>>(*document, document);
    both->first.specs.front().parameters.push_back({Key{{name, {}}}, std::move(formula)});
    return {both, &both->first};
}

VariedScenario open_for_orbit(std::shared_ptr<const Document> document, Overrides overrides,
                              const OrbitRequest& request, const std::string& period_name) {
    std::vector<std::string> names;
    if (request.follow) names.push_back(request.follow->name);
    // The scenario comes first by itself, so that no message on it names the added parameter.
    VariedScenario plain(document, overrides, names);
    if (plain.names.size() > 1)
        throw Error(concat(in_quotes(names[0]), " is an array; follow one entry, such as ", plain.names[0],
                           ", or a parameter that it is made of"));
    if (request.period.empty()) return plain;
    try {
        VariedScenario timed(with_period(std::move(document), period_name, request.period), overrides, names);
        timed.compiled.warnings = plain.compiled.warnings;
        return timed;
    } catch (const Error& error) {
        // It is not among the names that the user could have meant.
        std::string message = error.what();
        for (const std::string& listed : {period_name + ", ", ", " + period_name})
            if (const std::size_t at = message.find(listed); at != std::string::npos) message.erase(at, listed.size());
        throw Error(message);
    }
}

}  // namespace

OrbitScenario::OrbitScenario(std::shared_ptr<const Document> document, const Overrides& overrides, OrbitRequest asked)
    : request(checked_request(std::move(asked))),
      event(trimmed(request.at_event)),
      period_name_(unused_name(*document)),
      varied(open_for_orbit(std::move(document), overrides, request, period_name_)),
      noise(std::clamp(varied.compiled.options.rtol, least_orbit_noise, loosest_orbit_rtol)) {
    if (model().is_backward)
        throw Error("orbit needs a run that goes forward; it finds unstable orbits as well as stable ones");
    choose_states();
    choose_timing();
    try {
        at(first_value());
    } catch (const OrbitFault& fault) {
        throw Error(fault.what());
    }
}

void OrbitScenario::choose_states() {
    const std::vector<Variable>& variables = model().variables;
    for (const Variable& variable : variables)
        if (variable.kind == Variable::Kind::state && contains(varied.names, variable.name))
            throw Error(concat(in_quotes(variable.name),
                               " is a state, and an orbit forgets its initial values; follow a parameter or an input"));
    shown = states = returning_states(varied.compiled, request.ignore);
    returning = count(states);
    if (returning == 0)
        throw Error("no state is left to return: each is ignored, or is read by nothing but the output");
    acts = acting_transitions(varied.compiled, states);
    is_forced = detail::is_forced(varied.compiled, states);
    stamps = time_stamps(varied.compiled);
    has_silent_corners = resets_have_corners(*varied.compiled.code);
    for (const int state : states_behind(varied.compiled, states))
        if (!contains(shown, state)) states.push_back(state);
    for (int k = 0; k < count(variables); ++k)
        if (variables[k].kind != Variable::Kind::state && !variables[k].is_given()) shown.push_back(k);
}

void OrbitScenario::choose_timing() {
    const Compiled& compiled = varied.compiled;
    if (event.empty()) {
        const auto found = std::ranges::find(compiled.parameters, period_name_, &std::pair<std::string, double>::first);
        if (found == compiled.parameters.end()) throw Error("--period must be one number, and not an array");
        period_in_setup_ = compiled.place_of_parameter(static_cast<int>(found - compiled.parameters.begin()));
        timing = Timing::given;
        return;
    }
    const auto is_named = [this](const auto& item) { return is_entry_of(item.name, event); };
    const std::vector<Transition>& transitions = model().transitions;
    const auto named = std::ranges::count_if(transitions, is_named);
    if (named == 0 && std::ranges::none_of(model().surfaces, is_named)) {
        std::vector<std::string_view> known = names_of(transitions);
        for (const Surface& surface : model().surfaces)
            if (surface.is_of_constraint() || (transitions.empty() && surface.moves)) known.emplace_back(surface.name);
        known.erase(std::unique(known.begin(), known.end()), known.end());
        throw Error(concat("there is no event ", in_quotes(event),
                           known.empty() ? "; to mark a smooth cycle, add a transition with rises and no reset"
                                         : suggest_or_list(event, known)));
    }
    timing = is_forced ? Timing::locked : Timing::free;
    const auto first = std::ranges::find_if(transitions, is_named);
    if (named != 1 || first->trigger != Trigger::every || first->has_test || !first->from.empty()) return;
    timing = Timing::given;
    clock_ = static_cast<int>(first - transitions.begin());
}

bool OrbitScenario::is_timed_by(int transition) const {
    const Transition& timed = model().transitions[transition];
    return !timed.stop && (acts[transition] || (!event.empty() && is_entry_of(timed.name, event)));
}

OrbitScenario::Instance OrbitScenario::at(double value) const {
    Instance instance;
    try {
        instance = {varied.start(std::span(&value, varied.names.size()))};
    } catch (const OptionError& error) {
        throw OrbitFault(OrbitFault::Cause::run, error.what());
    }
    Tolerance& tolerance = instance.settings.tolerance;
    if (const double factor = loosest_orbit_rtol / tolerance.relative; factor < 1)
        tolerance = {factor * tolerance.absolute, loosest_orbit_rtol};
    if (timing != Timing::given) return instance;
    const int entry =
        clock_ == none ? period_in_setup_ : count(model().initial.y) + model().transitions[clock_].time_slots[0];
    instance.period = request.returns * instance.setup[entry];
    instance.period_slope = request.follow ? request.returns * instance.slopes[0][entry] : 0;
    const Settings& settings = instance.settings;
    // A period that spans fewer instants than this has no digits left at the times of the run.
    constexpr double fewest_instants = 1e3;
    if (!(instance.period > 0 && instance.period < infinity))
        throw OrbitFault(OrbitFault::Cause::run, concat("the period must be positive, not ", instance.setup[entry]));
    if (instance.setup[entry] < fewest_instants * settings.instant_at(request.after.value_or(settings.start)))
        throw OrbitFault(OrbitFault::Cause::run, "the period is too short to tell two returns apart at these times");
    return instance;
}

}  // namespace saltus::detail
