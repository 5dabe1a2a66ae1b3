#include "engine/analysis/orbit.hpp"

#include "engine/analysis/continuation.hpp"
#include "engine/text/unicode.hpp"

namespace saltus::detail {

OrbitRequest::Follow OrbitRequest::Follow::parse(std::string_view text) {
    const auto wrong = [&] {
        return Error(concat("--follow takes NAME=FROM:TO with two numbers, but is given ", in_quotes(text)));
    };
    const auto number = [&](std::string_view word) {
        word = trimmed(word);
        if (word.starts_with('+')) word.remove_prefix(1);
        double value = 0;
        const auto [end, error] = std::from_chars(word.data(), word.data() + word.size(), value);
        if (error != std::errc() || end != word.data() + word.size()) throw wrong();
        return value;
    };
    const std::size_t equals = text.find('=');
    const std::size_t colon = text.find(':', equals);
    if (colon == std::string_view::npos) throw wrong();
    return {std::string(trimmed(text.substr(0, equals))), number(text.substr(equals + 1, colon - equals - 1)),
            number(text.substr(colon + 1))};
}

std::string_view to_string(Bifurcation::Kind kind) {
    constexpr std::array words{"period-doubling", "fold", "torus", "grazing", "branching"};
    return words[static_cast<int>(kind)];
}

OrbitStudy::OrbitStudy(std::shared_ptr<const Document> document, const Overrides& overrides,
                       const OrbitRequest& request)
    : scenario_(std::make_shared<OrbitScenario>(std::move(document), overrides, request)) {
    const std::vector<Variable>& variables = scenario_->model().variables;
    for (const int k : scenario_->shown) result_.names.push_back(variables[k].name);
    result_.states = scenario_->returning;
    for (int k = 0; k < count(variables); ++k)
        if (variables[k].kind == Variable::Kind::state && !contains(scenario_->shown, k))
            result_.left_out.push_back(variables[k].name);
    if (request.follow) result_.parameter = scenario_->varied.names.front();
}

const Compiled& OrbitStudy::compiled() const { return scenario_->varied.compiled; }

void OrbitStudy::run(const Heartbeat& heartbeat) {
    OrbitRunner runner(*scenario_, heartbeat);
    ReturnMap map(*scenario_, runner);
    try {
        FoundOrbit found = find_orbit(map);
        result_.orbits.push_back(found.orbit);
        if (const int fewer = found.tour.fewest_returns(same_point * scenario_->noise);
            fewer < scenario_->request.returns)
            result_.warnings.push_back(concat("this orbit already repeats after ", fewer, " of its ",
                                              scenario_->request.returns,
                                              " returns; to look for a longer one, give a later --after"));
        if (scenario_->request.follow) follow_branch(map, std::move(found), result_);
        result_.status = OrbitResult::Status::converged;
    } catch (const OrbitFault& fault) {
        result_.status = OrbitResult::Status::failed;
        result_.message = fault.what();
    }
}

}  // namespace saltus::detail
