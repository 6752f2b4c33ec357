from hydrotune.cli import main

raise SystemExit(main())
