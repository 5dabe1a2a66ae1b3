#include "engine/fmi/export/description.hpp"

#include "engine/output/markup.hpp"
#include "hybrid/support/message.hpp"

namespace saltus::detail {

namespace {

template <class Value>
std::string attribute(std::string_view name, const Value& value) {
    return concat(' ', name, "=\"", markup_text(concat(value)), '"');
}

class Description {
public:
    Description(const Compiled& compiled, const Interface& interface, int version)
        : compiled_(compiled),
          model_(*compiled.model),
          interface_(interface),
          third_(version == 3),
          state_ports_(model_.size()) {
        for (int reference = 0; reference < count(interface.ports); ++reference) add_port(reference);
    }

    std::string text(const std::string& identifier) const {
        const Spec& spec = compiled_.document->spec();
        const Options& options = compiled_.options;
        const bool exchange = interface_.refusal.empty();
        const std::string abilities =
            attribute("modelIdentifier", identifier) +
            (third_
                 ? R"( canGetAndSetFMUState="true" canSerializeFMUState="true")"
                 : R"( canGetAndSetFMUstate="true" canSerializeFMUstate="true" canNotUseMemoryManagementFunctions="true")");
        return concat("<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n<fmiModelDescription",
                      attribute("fmiVersion", third_ ? "3.0" : "2.0"),
                      attribute("modelName", spec.title.empty() ? identifier : spec.title),
                      attribute(third_ ? "instantiationToken" : "guid", interface_.token),
                      attribute("description", spec.description), attribute("generationTool", "Saltus " SALTUS_VERSION),
                      third_ ? "" : attribute("numberOfEventIndicators", exchange ? model_.surfaces.size() : 0), ">\n",
                      exchange ? concat("  <ModelExchange", abilities,
                                        third_ ? attribute("needsCompletedIntegratorStep", "true") : "", "/>\n")
                               : "",
                      "  <CoSimulation", abilities, attribute("canHandleVariableCommunicationStepSize", "true"),
                      third_ ? R"( hasEventMode="true" mightReturnEarlyFromDoStep="true")" : "", "/>\n",
                      unit_definitions(), "  <DefaultExperiment", attribute("startTime", options.start),
                      std::isfinite(options.stop.value_or(0)) ? attribute("stopTime", options.stop.value_or(0)) : "",
                      options.rtol > 0 ? attribute("tolerance", options.rtol) : "",
                      options.sample ? attribute("stepSize", *options.sample) : "", "/>\n  <ModelVariables>\n",
                      variables_, "  </ModelVariables>\n  <ModelStructure>\n", list("Outputs", "Output", outputs_),
                      list("Derivatives", "ContinuousStateDerivative", derivatives_),
                      list("InitialUnknowns", "InitialUnknown", calculated_),
                      third_ ? list("", "EventIndicator", indicators_) : "",
                      "  </ModelStructure>\n</fmiModelDescription>\n");
    }

private:
    /// Version 2 counts variables from 1, in lists. Version 3 names their references.
    std::string list(const char* group, const char* element, const std::vector<int>& references) const {
        std::string items;
        for (const int reference : references)
            items += third_ ? concat("    <", element, attribute("valueReference", reference), "/>\n")
                            : concat("      <Unknown", attribute("index", reference + 1), "/>\n");
        return third_ || items.empty() ? items : concat("    <", group, ">\n", items, "    </", group, ">\n");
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
            case Port::Kind::parameter: return {port.has_start ? "parameter" : "calculatedParameter", "fixed"};
            case Port::Kind::mode:
                return {"output", "discrete", "Counting from 0: " + joined(model_.automata[port.index].modes)};
            case Port::Kind::indicator:
                indicators_.push_back(reference);
                return {.description = model_.surfaces[port.index].name};
            case Port::Kind::derivative:
                derivatives_.push_back(reference);
                return {.more = attribute("derivative", state_ports_[port.index] + (third_ ? 0 : 1))};
            case Port::Kind::measure: return {};
            case Port::Kind::variable: break;
        }
        const Variable& variable = model_.variables[port.index];
        if (variable.kind == Variable::Kind::input) return {"input"};
        if (variable.store == Variable::Store::held) return {"output", "discrete"};
        if (variable.store != Variable::Store::y || !interface_.refusal.empty()) return {"output"};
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
        return units.empty() ? "" : concat("  <UnitDefinitions>\n", units, "  </UnitDefinitions>\n");
    }

    void add_port(int reference) {
        const Port& port = interface_.ports[reference];
        Role role = role_of(port, reference);
        add_about(port, role);
        if (role.causality == "output") outputs_.push_back(reference);
        if (!port.has_start && port.kind != Port::Kind::time && port.kind < Port::Kind::indicator)
            calculated_.push_back(reference);
        const std::string common =
            concat(attribute("name", port.name), attribute("valueReference", reference),
                   attribute("causality", role.causality), attribute("variability", role.variability),
                   port.has_start && role.causality == "output" ? attribute("initial", "exact") : "",
                   role.description.empty() ? "" : attribute("description", role.description));
        const std::string typed = (port.has_start ? attribute("start", port.start) : "") + role.more;
        const bool whole = port.kind == Port::Kind::mode;
        variables_ += third_ ? concat("    <", whole ? "Int32" : "Float64", common, typed, "/>\n")
                             : concat("    <ScalarVariable", common, "><", whole ? "Integer" : "Real", typed,
                                      "/></ScalarVariable>\n");
    }

    const Compiled& compiled_;
    const Structure& model_;
    const Interface& interface_;
    bool third_;
    std::vector<int> state_ports_;
    std::set<std::string> units_;
    std::string variables_;
    std::vector<int> outputs_;
    std::vector<int> derivatives_;
    std::vector<int> calculated_;
    std::vector<int> indicators_;
};

}  // namespace

std::string describe_fmu(const Compiled& compiled, const Interface& interface, const std::string& identifier,
                         int version) {
    return Description(compiled, interface, version).text(identifier);
}

}  // namespace saltus::detail
