from epiroutes._cli import main

main()
