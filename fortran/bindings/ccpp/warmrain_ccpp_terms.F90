!> What the CCPP schemes with optional arguments share: the choice of the host's fields, and the
!> step of its columns.
module warmrain_ccpp_terms
  use ccpp_kinds, only: kind_phys
  use warmrain, only: warmrain_bad_shape, warmrain_not_initialised, warmrain_scheme_t, &
                      warmrain_step_column
  use warmrain_ccpp_types, only: warmrain_ccpp_t
  use warmrain_constants, only: water_density
  use warmrain_host_terms, only: dissipation_term => dissipation, nu_term => nu
  use warmrain_schemes, only: scheme_traits
  use warmrain_traits, only: traits_t
  use warmrain_views, only: match
  implicit none
  private
  public :: take_terms, run_columns

  !> Keeps the thickness finite, so that the library can name a cell without air [kg m-3].
  real(kind_phys), parameter :: least_density = 1.0e-20_kind_phys

  !> The scheme and its optional fields. A disassociated pointer is absent when it is passed as an
  !> optional argument.
  type, public :: terms_t
    type(warmrain_scheme_t), pointer :: scheme => null()
    real(kind_phys), pointer :: nu(:, :) => null(), dissipation(:, :) => null()
  end type terms_t

contains

  !> Checks the configuration and the grid, and picks the optional fields that the scheme takes. A
  !> host passes the same fields whichever scheme is chosen at run time.
  subroutine take_terms(config, actual, stated, nu, dissipation, taken, errmsg, errflg)
    type(warmrain_ccpp_t), intent(in), target :: config
    integer, intent(in) :: actual(2), stated(2)  !< the shape of qc, and [ncol, nlev]
    real(kind_phys), intent(in), optional, target :: nu(:, :), dissipation(:, :)
    type(terms_t), intent(out) :: taken
    character(len=*), intent(out) :: errmsg
    integer, intent(out) :: errflg
    type(traits_t) :: traits

    errmsg = "the init phase of the warmrain scheme has not succeeded"
    errflg = warmrain_not_initialised
    if (.not. allocated(config%scheme)) return
    select type (scheme => config%scheme)
    type is (warmrain_scheme_t)
      taken%scheme => scheme
      traits = scheme_traits(scheme)
      if (present(nu) .and. traits%takes(nu_term)) taken%nu => nu
      if (present(dissipation) .and. traits%takes(dissipation_term)) then
        taken%dissipation => dissipation
      end if
      errmsg = ""
      errflg = 0
      call match("qc", actual, stated, errflg, errmsg)
    end select
  end subroutine take_terms

  !> The run phase of both column schemes, whose files give the arguments' units. The rain
  !> evaporates if the temperature, the pressure and the humidity are present.
  subroutine run_columns(config, stated, dt, top_layer, gravity, pressure_thickness, density, nc, &
                         nr, qc, qr, precipitation, bad_cell, errmsg, errflg, cloud_fraction, &
                         precipitation_fraction, relative_variance, nu, dissipation, temperature, &
                         pressure, relative_humidity, evaporated, tail, zr)
    type(warmrain_ccpp_t), intent(in), target :: config
    integer, intent(in) :: stated(2)  !< [ncol, nlev]
    integer, intent(in) :: top_layer
    real(kind_phys), intent(in) :: dt, gravity, pressure_thickness(:, :), density(:, :)
    real(kind_phys), intent(inout), dimension(:, :) :: nc, nr, qc, qr
    real(kind_phys), intent(out) :: precipitation(:)
    integer, intent(out) :: bad_cell, errflg
    character(len=*), intent(out) :: errmsg
    real(kind_phys), intent(in), optional, dimension(:, :) :: &
      cloud_fraction, precipitation_fraction, relative_variance, temperature, pressure, &
      relative_humidity
    real(kind_phys), intent(in), optional, target :: nu(:, :), dissipation(:, :)
    real(kind_phys), intent(out), optional :: evaporated(:, :)
    real(kind_phys), intent(inout), optional :: tail(:, :), zr(:, :)
    type(terms_t) :: taken
    real(kind_phys), allocatable :: thickness(:, :), cloud_fallen(:)  ! [m], [kg m-2]

    precipitation = 0
    if (present(evaporated)) evaporated = 0
    bad_cell = 0
    call take_terms(config, shape(qc), stated, nu, dissipation, taken, errmsg, errflg)
    if (errflg /= 0) return
    allocate (thickness(stated(1), stated(2)), cloud_fallen(stated(1)))
    ! The thickness comes from the pressure, so that water is conserved with the host's own mass of
    ! air in each layer.
    thickness(:, :) = pressure_thickness/(gravity*max(density, least_density))
    call warmrain_step_column(taken%scheme, dt, density, thickness, nc, nr, qc, qr, precipitation, &
                              errflg, errmsg, top_first=top_layer == 1, cloud_fallen=cloud_fallen, &
                              cloud_fraction=cloud_fraction, relative_variance=relative_variance, &
                              precipitation_fraction=precipitation_fraction, nu=taken%nu, &
                              dissipation=taken%dissipation, bad_cell=bad_cell, &
                              temperature=temperature, pressure=pressure, &
                              relative_humidity=relative_humidity, evaporated=evaporated, &
                              tail=tail, zr=zr)
    if (errflg == warmrain_bad_shape) return
    precipitation = (precipitation + cloud_fallen)/real(water_density, kind_phys)
    errflg = max(errflg, 0)  ! any other value ends a CCPP run, so a warning is left in errmsg
  end subroutine run_columns
end module warmrain_ccpp_terms
