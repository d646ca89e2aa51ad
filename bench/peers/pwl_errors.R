# Rscript pwl_errors.R file.csv start...: segmented's standard errors of the breakpoints, and then of the slopes.
suppressMessages(library(segmented))
arguments <- commandArgs(trailingOnly = TRUE)
data <- read.csv(arguments[1])
fit <- segmented(lm(y ~ x, data = data), seg.Z = ~x, psi = as.numeric(arguments[-1]))
cat(fit$psi[, "St.Err"], slope(fit)$x[, "St.Err."], "\n")
