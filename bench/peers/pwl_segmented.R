# Rscript pwl_segmented.R file.csv breakpoints: the median time and error of segmented with its defaults.
suppressMessages(library(segmented))
arguments <- commandArgs(trailingOnly = TRUE)
data <- read.csv(arguments[1])
runs <- sapply(1:5, function(seed) {
  start <- Sys.time()
  fit <- try(suppressWarnings(segmented(lm(y1 ~ x1, data = data), seg.Z = ~x1, npsi = as.integer(arguments[2]),
                                        control = seg.control(seed = seed))), silent = TRUE)
  c(as.numeric(Sys.time() - start, units = "secs"), if (inherits(fit, "try-error")) Inf else sum(residuals(fit)^2))
})
cat(median(runs[1, ]), format(median(runs[2, ]), digits = 10), "\n")
