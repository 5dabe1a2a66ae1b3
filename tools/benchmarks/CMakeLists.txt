add_executable(saltus_peers peers.cpp)
target_link_libraries(saltus_peers PRIVATE saltus_core Boost::headers sundials_cvode sundials_arkode sundials_nvecserial)
# The hand-written peer gets all that the compiler can give it.
target_compile_options(saltus_peers PRIVATE -O3 -march=native -ffp-contract=fast)

add_executable(saltus_chain_by_hand chain_by_hand.cpp)
target_link_libraries(saltus_chain_by_hand PRIVATE saltus_core)
target_compile_options(saltus_chain_by_hand PRIVATE -O3 -march=native -ffp-contract=fast)

add_executable(saltus_empty empty.cpp)
target_link_options(saltus_empty PRIVATE LINKER:--no-as-needed)
