# The pairs of the transport benchmarks, each with a stored cost whose largest entry is 1.

dotmark_classes <- c("ClassicImages", "CauchyDensity", "GRFrough", "MicroscopyImages", "Shapes")

generated_pairs <- function() {
  set.seed(1)
  at <- seq(0, 1, length.out = 1000)
  eruptions <- stats::density(datasets::faithful$eruptions, n = 1000)$y
  list(
    curves = transport_pair(eruptions, stats::dgamma(at + 0.01, 3, 10), matrix(at)),
    points = transport_pair(rep(1, 1000), rep(1, 1000), matrix(stats::runif(2000), 1000),
                            matrix(stats::rnorm(2000, 0.5, 0.15), 1000))
  )
}

wide_suite <- function() {
  if (!dir.exists(data_folder())) {
    cat("No data folder: the DOTmark images, the digits and the Imagenette clouds are left out.\n")
    heights <- datasets::volcano[seq(1, 87, 2), seq(1, 61, 2)]
    volcano <- transport_pair(heights, heights[44:1, ], pixels(44, 31))
    return(c(list(volcano = volcano), generated_pairs()))
  }
  c(sapply(dotmark_classes, dotmark_pair, size = 32, simplify = FALSE),
    transport_suite()[c("imagenette", "mnist")], generated_pairs())
}

# Noise whose amplitude falls with the frequency to this power.
random_field <- function(side, power) {
  frequency <- pmin(0:(side - 1), side:1)
  spectrum <- stats::fft(matrix(stats::rnorm(side^2), side)) /
    (1 + outer(frequency^2, frequency^2, "+"))^(power / 2)
  field <- Re(stats::fft(spectrum, inverse = TRUE))
  field - min(field) + 0.01 * diff(range(field))
}

two_images <- function(class, side) {
  if (dir.exists(data_folder())) {
    return(lapply(1:2, read_dotmark, class = class, size = side))
  }
  power <- c(CauchyDensity = 3, ClassicImages = 1.5, GRFrough = 0.75, Shapes = 2)[[class]]
  replicate(2, random_field(side, power), simplify = FALSE)
}
