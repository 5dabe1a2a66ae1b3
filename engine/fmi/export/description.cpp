#include "engine/fmi/export/description.hpp"

#include "engine/fmi/export/reach.hpp"
#include "engine/output/markup.hpp"
#include "hybrid/support/message.hpp"

namespace saltus::detail {

namespace {

template <class Value>
std::string attribute(std::string_view name, const Value& value) {
    return concat(' ', name, "=\"", markup_text(concat(value)), '"');
}

std::string section(std::string_view name, const std::string& lines, std::string_view indent = "  ") {
    return lines.empty() ? "" : concat(indent, '<', name, ">\n", lines, indent, "</", name, ">\n");
}

class Description {
public:
    Description(const ExportedModel& exported, int version)
        : compiled_(exported.compiled),
          model_(*compiled_.model),
          interface_(exported.interface),
          offers_exchange_(interface_.refusal.empty()),
          third_(version == 3),
          reach_(compiled_, interface_),
          state_ports_(model_.size()) {
        for (int reference = 0; reference < count(interface_.ports); ++reference) add_port(reference);
    }

    std::string text(const std::string& identifier, const std::string& token) {
        const Spec& spec = compiled_.document->spec();
        return concat(
            "<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n<fmiModelDescription",
            attribute("fmiVersion", third_ ? "3.0" : "2.0"),
            attribute("modelName", spec.title.empty() ? identifier : spec.title),
            attribute(third_ ? "instantiationToken" : "guid", token), attribute("description", spec.description),
            attribute("generationTool", "Saltus " SALTUS_VERSION),
            third_ ? "" : attribute("numberOfEventIndicators", offers_exchange_ ? model_.surfaces.size() : 0), ">\n",
            interfaces(identifier), unit_definitions(), section("TypeDefinitions", types_), categories(), experiment(),
            section("ModelVariables", variables_), "  <ModelStructure>\n", list("Outputs", "Output", outputs_),
            list("Derivatives", "ContinuousStateDerivative", derivatives_),
            list("InitialUnknowns", "InitialUnknown", calculated_, /*is_at_start=*/true),
            third_ ? list("", "EventIndicator", indicators_) : "", "  </ModelStructure>\n</fmiModelDescription>\n");
    }

private:
    std::string interfaces(const std::string& identifier) const {
        std::string abilities = attribute("modelIdentifier", identifier);
        abilities += third_ ? R"( canGetAndSetFMUState="true" canSerializeFMUState="true")"
                            : R"( canGetAndSetFMUstate="true" canSerializeFMUstate="true")"
                              R"( canNotUseMemoryManagementFunctions="true")";
        if (model_.delays.empty())
            abilities += attribute(third_ ? "providesDirectionalDerivatives" : "providesDirectionalDerivative", "true");
        const std::string exchange = concat("  <ModelExchange", abilities,
                                            third_ ? attribute("needsCompletedIntegratorStep", "true") : "", "/>\n");
        return concat(offers_exchange_ ? exchange : "", "  <CoSimulation", abilities,
                      attribute("canHandleVariableCommunicationStepSize", "true"),
                      third_ ? R"( hasEventMode="true" mightReturnEarlyFromDoStep="true")" : "", "/>\n");
    }

    static std::string categories() {
        std::string lines;
        for (const auto& [name, description] : log_categories)
            lines += concat("    <Category", attribute("name", name), attribute("description", description), "/>\n");
        return section("LogCategories", lines);
    }

    std::string experiment() const {
        const Options& options = compiled_.options;
        return concat("  <DefaultExperiment", attribute("startTime", options.start),
                      std::isfinite(options.stop.value_or(0)) ? attribute("stopTime", options.stop.value_or(0)) : "",
                      options.rtol > 0 ? attribute("tolerance", options.rtol) : "",
                      options.sample ? attribute("stepSize", *options.sample) : "", "/>\n");
    }

    /// Version 2 counts variables from 1. Version 3 names their references.
    int number_of(int reference) const { return reference + (third_ ? 0 : 1); }

    std::string dependencies(const Port& port, bool is_at_start) {
        // With no list, an importer assumes them all. That keeps the file linear in the size of a dense model.
        constexpr int most_listed = 1000;
        std::vector<int> knowns = is_at_start ? reach_.at_start(port) : reach_.in_run(port);
        std::erase_if(knowns, [&](int reference) {
            const Port& known = interface_.ports[reference];
            if (is_at_start) return false;
            if (known.kind == Port::Kind::parameter) return !third_ && !known.is_tunable;
            return !offers_exchange_ && known.kind == Port::Kind::variable &&
                   model_.variables[known.index].kind != Variable::Kind::input;
        });
        std::string numbers;
        for (const int reference : knowns) numbers += concat(numbers.empty() ? "" : " ", number_of(reference));
        return count(knowns) > most_listed ? "" : attribute("dependencies", numbers);
    }

    std::string list(const char* group, const char* element, const std::vector<int>& references,
                     bool is_at_start = false) {
        std::string items;
        for (const int reference : references)
            items += concat(third_ ? "    <" : "      <", third_ ? element : "Unknown",
                            attribute(third_ ? "valueReference" : "index", number_of(reference)),
                            dependencies(interface_.ports[reference], is_at_start), "/>\n");
        return third_ ? items : section(group, items, "    ");
    }

    /// Returns its name, which no variable can have.
    std::string add_enumeration(const Automaton& automaton) {
        std::string name = "modes of " + automaton.name;
        std::string items;
        for (int mode = 0; mode < count(automaton.modes); ++mode)
            items += concat("      <Item", attribute("name", automaton.modes[mode]), attribute("value", mode), "/>\n");
        types_ +=
            third_ ? concat("    <EnumerationType", attribute("name", name), ">\n", items, "    </EnumerationType>\n")
                   : concat("    <SimpleType", attribute("name", name), "><Enumeration>\n", items,
                            "    </Enumeration></SimpleType>\n");
        return name;
    }

    struct Role {
        std::string_view causality = "local";
        std::string_view variability = "continuous";
        std::string description{};
        std::string more{};
    };

    Role role_of(const Port& port, int reference) {
        switch (port.kind) {
            case Port::Kind::time: return {"independent"};
            case Port::Kind::parameter:
                return {port.has_start() ? "parameter" : "calculatedParameter", port.is_tunable ? "tunable" : "fixed"};
            case Port::Kind::mode:
                return {"output", "discrete", "",
                        attribute("declaredType", add_enumeration(model_.automata[port.index]))};
            case Port::Kind::indicator:
                indicators_.push_back(reference);
                return {.description = model_.surfaces[port.index].name};
            case Port::Kind::derivative:
                derivatives_.push_back(reference);
                return {.more = attribute("derivative", number_of(state_ports_[port.index]))};
            case Port::Kind::measure: return {};
            case Port::Kind::variable: break;
        }
        const Variable& variable = model_.variables[port.index];
        if (variable.kind == Variable::Kind::input) return {"input"};
        if (variable.store == Variable::Store::held) return {"output", "discrete"};
        if (variable.store != Variable::Store::y || !offers_exchange_) return {"output"};
        state_ports_[variable.index] = reference;
        return {.causality = "output", .more = attribute("reinit", "true")};
    }

    void add_about(const Port& port, Role& role) {
        const auto found = compiled_.about.find(port.name);
        if (found == compiled_.about.end() || port.kind == Port::Kind::mode) return;
        const About& about = found->second;
        role.description = about.text;
        if (!about.unit.empty()) role.more += attribute("unit", *units_.insert(about.unit).first);
        if (about.nominal != 1) role.more += attribute("nominal", about.nominal);
        if (about.min > -infinity) role.more += attribute("min", about.min);
        if (about.max < infinity) role.more += attribute("max", about.max);
    }

    std::string unit_definitions() const {
        std::string units;
        for (const std::string& unit : units_) units += concat("    <Unit", attribute("name", unit), "/>\n");
        return section("UnitDefinitions", units);
    }

    double start_of(const Port& port) const {
        const double start = interface_.starts[port.varied];
        return start == unset_input ? model_.initial.held[model_.variables[port.index].index] : start;
    }

    void add_port(int reference) {
        const Port& port = interface_.ports[reference];
        Role role = role_of(port, reference);
        add_about(port, role);
        if (role.causality == "output") outputs_.push_back(reference);
        if (!port.has_start() && port.kind != Port::Kind::time && port.kind < Port::Kind::indicator)
            calculated_.push_back(reference);
        const std::string common =
            concat(attribute("name", port.name), attribute("valueReference", reference),
                   attribute("causality", role.causality), attribute("variability", role.variability),
                   port.has_start() && role.causality == "output" ? attribute("initial", "exact") : "",
                   role.description.empty() ? "" : attribute("description", role.description));
        const std::string typed = (port.has_start() ? attribute("start", start_of(port)) : "") + role.more;
        const char* type = port.kind == Port::Kind::mode ? "Enumeration" : (third_ ? "Float64" : "Real");
        variables_ += third_ ? concat("    <", type, common, typed, "/>\n")
                             : concat("    <ScalarVariable", common, "><", type, typed, "/></ScalarVariable>\n");
    }

    const Compiled& compiled_;
    const Structure& model_;
    const Interface& interface_;
    bool offers_exchange_;
    bool third_;
    PortReach reach_;
    std::vector<int> state_ports_;
    std::set<std::string> units_;
    std::string types_;
    std::string variables_;
    std::vector<int> outputs_;
    std::vector<int> derivatives_;
    std::vector<int> calculated_;
    std::vector<int> indicators_;
};

}  // namespace

std::string describe_fmu(const ExportedModel& exported, const std::string& identifier, const std::string& token,
                         int version) {
    return Description(exported, version).text(identifier, token);
}

}  // namespace saltus::detail
