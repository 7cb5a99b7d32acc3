@echo off
rem This is bin/vr for Windows. The first folder in the list has the lowest precedence.
setlocal
set "vr_deno=deno"
for %%f in ("..\@deno\win32-arm64" "..\@deno\win32-x64" "node_modules\@deno\win32-arm64" "node_modules\@deno\win32-x64") do (
  if exist "%~dp0..\..\%%~f\deno.exe" set "vr_deno=%~dp0..\..\%%~f\deno.exe"
)
"%vr_deno%" run --allow-all --no-config --no-lock "%~dp0..\vr.js" %*
