title: "bfcore: exact two-stage Bayes factor designs"
author: The bfcore developers
copyright: "2026"
only_build_toc_files: true
exclude_patterns: [_build, node_modules, ".*", "**.ipynb_checkpoints"]

execute:
  execute_notebooks: force
  timeout: 600

parse:
  myst_enable_extensions: [colon_fence, deflist, dollarmath]

sphinx:
  recursive_update: true
  extra_extensions:
    - sphinx.ext.autodoc
    - sphinx.ext.napoleon
    - bfcore._run.sphinx
  config:
    myst_heading_anchors: 3
    add_module_names: false
    autodoc_member_order: bysource
    autodoc_typehints: none
    default_role: literal
    html_css_files: [bfcore.css]
    html_static_path: [book/_static]
    html_theme_options:
      navbar_persistent: [] # else the theme shows two search bars
    napoleon_attr_annotations: false
    napoleon_use_ivar: true
    nb_code_prompt_hide: Hide the code
    nb_code_prompt_show: Show the code
    nb_merge_streams: true
    # The rest lets computed Markdown hold maths, and renders it with no network.
    nb_render_markdown_format: myst
    myst_update_mathjax: false
    mathjax_path: mathjax/tex-chtml.js
    mathjax3_config:
      options:
        enableMenu: false
        ignoreHtmlClass: tex2jax_ignore|mathjax_ignore|document|text_html
        processHtmlClass: math
