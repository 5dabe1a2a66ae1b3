#pragma once

// What a picture shows, apart from how it is drawn.

#include <string>
#include <vector>

namespace saltus::detail {

struct Spot {
    double x = 0;
    double y = 0;
    bool joined = false;  ///< A line leads here from the spot before.
};

struct Series {
    /// Boxes take two spots each, at opposite corners.
    enum class Style { line, dashed, dots, specks, line_and_dots, boxes };

    std::string name{};  ///< For the legend. One without a name is left out of it.
    Style style = Style::line;
    int colour = 0;
    std::vector<Spot> spots{};
    double heat = -1;  ///< From 0 to 1, it picks the colour from the heat scale instead.
};

struct Axis {
    std::string label{};
    bool logarithmic = false;
    double low = 0;  ///< If these are equal, the axis fits the data.
    double high = 0;
};

struct Chart {
    std::string title{};
    Axis x{};
    Axis y{};
    std::vector<Series> series{};
    std::vector<double> rules{};       ///< Faint vertical lines.
    std::vector<std::string> lanes{};  ///< Names in place of the y axis. Lane k is centred on y = k, from the top.
    Axis heat{};                       ///< With a label, the heat scale is drawn.
    double height = 300;
    bool square = false;
    bool stacked = false;  ///< It shares its x axis with the other stacked charts, and zooms with them.
};

struct Figure {
    std::string title{};
    std::string note{};
    std::vector<Chart> charts{};
};

}  // namespace saltus::detail
