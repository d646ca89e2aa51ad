std = "lua54"
max_line_length = 120
max_code_line_length = false -- StyLua lays out the code
self = false
exclude_files = { "build" }
files["spec"] = { std = "+busted" }
