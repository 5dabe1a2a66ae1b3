#pragma once

// What the files of bindings share. They must all see the same conversions, so those are included here.

#include <nanobind/nanobind.h>
#include <nanobind/ndarray.h>
#include <nanobind/stl/map.h>
#include <nanobind/stl/optional.h>
#include <nanobind/stl/pair.h>
#include <nanobind/stl/string.h>
#include <nanobind/stl/string_view.h>
#include <nanobind/stl/tuple.h>
#include <nanobind/stl/vector.h>

#include "engine/output/markup.hpp"
#include "engine/plot/page.hpp"
#include "engine/plot/svg.hpp"
#include "engine/python/hosted_simulation.hpp"
#include "hybrid/automaton/entry_names.hpp"

namespace saltus::detail {

using Strings = std::vector<std::string>;
using TableauLists = std::optional<std::tuple<std::vector<Vector>, Vector, Vector>>;

struct SharedDocument {
    std::shared_ptr<const Document> document;
};

/// A scenario with its overrides, not yet compiled.
struct Job {
    Job(const SharedDocument& shared, const Strings& options, const TableauLists& tableau) : document(shared.document) {
        for (const std::string& option : options) overrides.add(option);
        if (tableau) overrides.tableau = {std::get<0>(*tableau), std::get<1>(*tableau), std::get<2>(*tableau)};
    }

    std::shared_ptr<const Document> document;
    Overrides overrides;
};

template <class Number>
nb::object as_array(std::vector<Number> values) {
    auto* kept = new std::vector<Number>(std::move(values));
    const nb::capsule owner(kept, [](void* pointer) noexcept { delete static_cast<std::vector<Number>*>(pointer); });
    return nb::cast(nb::ndarray<nb::numpy, Number>(kept->data(), {kept->size()}, owner));
}

inline std::string_view view_of(const nb::bytes& bytes) { return {bytes.c_str(), bytes.size()}; }

/// A figure as SVG, and as a page.
using Drawing = std::pair<std::string, std::string>;

inline Drawing drawing_of(const Figure& figure) {
    return {draw_svg(figure), html_page(figure.title, draw_svg(figure, true))};
}

}  // namespace saltus::detail
