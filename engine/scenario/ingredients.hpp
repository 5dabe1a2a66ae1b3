#pragma once

#include "engine/scenario/partial_model.hpp"

namespace saltus::detail {

/// What the nodes of a graph are made of, also through the surfaces whose sides they read.
class Ingredients {
public:
    enum Kind : std::uint8_t {
        velocity = 1,  ///< A state with inertia.
        force = 2,
        unknown = 4,  ///< Also the past, which has no derivatives either.
        corner_in_velocity = 8,
        pulse = 16,  ///< A function whose samples may all miss what it does between them.
    };

    explicit Ingredients(const PartialModel& partial) : partial_(partial) {}

    bool has(int node, int kinds);
    /// A load of one of those kinds under the node, for a message.
    const Node& find(int node, int kinds);

private:
    const PartialModel& partial_;
    std::vector<std::uint8_t> kinds_;
};

}  // namespace saltus::detail
